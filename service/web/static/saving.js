// Downloads. A link cannot send the key, so files are fetched.

import { getBlob } from "./api.js";
import { button } from "./controls.js";
import { action, element } from "./dom.js";

export function fileName(dataset, suffix) {
  const stem = (dataset.name ?? "").replace(/\.\w{1,4}$/, "").replace(/[^\p{L}\p{N}]+/gu, "-");
  return `${stem.slice(0, 60).replace(/^-|-$/g, "") || "phasewise"}-${suffix}`;
}

export async function download(dataset, name, path, options) {
  const address = URL.createObjectURL(await getBlob(path, options));
  element("a", { href: address, download: fileName(dataset, name) }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

// A job's result as a workbook. `query` is asked at the click.
export function excelButton({ dataset, path, errors }, result, query) {
  const work = () => download(dataset, `${result}.xlsx`, `${path}/${result}`, { query: { format: "xlsx", layout: "wide", ...query() } });
  return button("Download for Excel", action(errors, work), "last");
}
