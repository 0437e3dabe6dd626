// The server's report, in a frame.

import { getBlob, hasKey, withQuery } from "./api.js";
import { addressOf, mount } from "./dom.js";
import { fileName } from "./saving.js";

export async function showReport(place, { dataset, path, choices, signal }) {
  const { open, save, status, frame } = mount("report-tab", place);
  const route = withQuery(`${path}/report`, choices);
  const address = addressOf(await getBlob(route, { signal }), signal);
  Object.assign(open, { href: hasKey() ? address : route, hidden: false });
  Object.assign(save, { href: address, download: fileName(dataset, "report.html"), hidden: false });
  frame.onload = () => {
    const { body } = frame.contentDocument;
    body.classList.add("framed");
    frame.hidden = false;
    status.textContent = "";
    const fit = () => (frame.height = body.offsetHeight + 2);
    new frame.contentWindow.ResizeObserver(fit).observe(body);
    fit();
  };
  frame.src = address;
}
