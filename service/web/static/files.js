// Files that were dropped or chosen. Those of a folder are named by their paths, which may hold labels.

const byPath = (a, b) => a.name.localeCompare(b.name, "en", { numeric: true });
const isHidden = (path) => path.split("/").some((part) => part.startsWith("."));
const promised = (call) => new Promise((resolve, reject) => call(resolve, reject));

async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) return [new File([await promised(entry.file.bind(entry))], entry.fullPath.slice(1))];
  const reader = entry.createReader();
  const entries = [];
  for (let batch; (batch = await promised(reader.readEntries.bind(reader))).length; ) entries.push(...batch);
  return (await Promise.all(entries.sort(byPath).map(filesIn))).flat();
}

export async function droppedFiles(transfer) {
  const entries = [...transfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean);
  if (!entries.some((entry) => entry.isDirectory)) return [...transfer.files];
  return (await Promise.all(entries.map(filesIn))).flat();
}

export function chosenFiles(input) {
  const files = [...input.files];
  input.value = "";
  if (!input.webkitdirectory) return files;
  return files.map((file) => new File([file], file.webkitRelativePath)).filter((file) => !isHidden(file.name.replace(/^[^/]*\//, ""))).sort(byPath);
}

// The one folder that holds them all, if there is one.
export function folderOf(files) {
  const [folder] = files[0].name.split("/");
  return files.every((file) => file.name.startsWith(`${folder}/`)) ? folder : "";
}
