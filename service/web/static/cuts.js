// The cuts, drawn on the recordings, before anything is stored or fitted.

import { Chart } from "./chart.js";
import { element, fillList, fillNotices, mount, tableOf } from "./dom.js";
import { INK, colourAt } from "./paint.js";
import { counted, someOf, withUnit } from "./words.js";

const AT_A_TIME = 12;

export function showCuts(place, preview, onAccept) {
  const parts = mount("cuts", place);
  const files = new Set(preview.recordings.filter(({ cycles }) => cycles.length).map(({ file }) => file));
  parts.title.textContent = `${counted(preview.curve_count, "cycle")} from ${counted(files.size, "recording")}`;
  const groups = Object.entries(preview.group_sizes).map(([name, size]) => `${name} (${size})`);
  parts.about.textContent = `Groups: ${someOf(groups, 8)}. Signals: ${someOf(Object.keys(preview.signal_units), 8)}.`;
  fillNotices(parts.warnings, preview.warnings);
  const rows = preview.cycles.map((count) => [count.subject ?? "Not named", count.kept, count.left_out, someOf(count.unused_files)]);
  parts.subjects.append(tableOf("Cycles of each subject", ["Subject", "Kept", "Left out", "Files that gave no cycle"], rows));
  parts.accept.onclick = onAccept;

  // Those that lost a cycle come first, since they are the ones to check; those with none come last.
  const rank = ({ cycles }) => (cycles.some((cycle) => cycle.left_out) ? 0 : cycles.length ? 1 : 2);
  const waiting = preview.recordings.filter(({ time }) => time.length).sort((a, b) => rank(a) - rank(b));
  parts.more.onclick = () => {
    parts.charts.append(...waiting.splice(0, AT_A_TIME).map((recording) => chartOf(recording, preview.time_unit)));
    parts.more.textContent = `Show more (${waiting.length} left)`;
    parts.more.hidden = !waiting.length;
  };
  parts.more.onclick();
  parts.title.focus();
  parts.title.scrollIntoView();
}

function chartOf({ file, side, signal, unit, time, values, cycles, left_out: reason }, timeUnit) {
  const regions = cycles.map(({ start, end, left_out: out }) => ({ start, end, edged: true, colour: colourAt(out ? 1 : 0) }));
  const chart = new Chart([file, side, withUnit(signal, unit)].filter(Boolean).join(" · "), { size: "low" });
  chart.show({ series: [{ x: time, y: values, colour: INK, width: 1.2 }], regions, xTitle: withUnit("Time", timeUnit) });
  const reasons = [reason, ...cycles.map((cycle) => cycle.left_out && `${cycle.id} is left out: ${cycle.left_out}`)];
  const list = element("ul", { className: "reading" });
  fillList(list, reasons.filter(Boolean));
  chart.node.append(list);
  return chart.node;
}
