"""The look of the page and of its figures."""

INK = "#1c2733"
MUTED = "#5f6c7b"
LINE = "#dde3ea"
BLUE = "#1f63a8"
AMBER = "#c77c02"
RED = "#c0362c"
GREEN = "#1b8a6b"
VIOLET = "#7a52b3"

CSS = (
    f"""
:root {{
  --ink: {INK}; --muted: {MUTED}; --line: {LINE}; --blue: {BLUE}; --amber: {AMBER}; --red: {RED};
}}
"""
    """
* { box-sizing: border-box; }
body {
  margin: 0; background: #f3f5f8; color: var(--ink);
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif;
}
main { max-width: 1080px; margin: 0 auto; padding: 32px 16px; }
h1 { margin: 0; font-size: 30px; letter-spacing: -0.02em; }
h2 { margin: 0; font-size: 18px; }
p { margin: 0; overflow-wrap: anywhere; }
.lead { margin: 4px 0; font-size: 18px; }
.note, footer { color: var(--muted); font-size: 13.5px; }
section .note { margin: 2px 0 14px; }
section, .facts div {
  min-width: 0; background: white; border: 1px solid var(--line); border-radius: 10px;
}
section { margin: 14px 0; padding: 18px 22px; break-inside: avoid; }
section.warnings { background: #fffaf0; border-color: #ecd3a3; }
.warnings ul { margin: 6px 0 0; padding-left: 20px; max-height: 240px; overflow: auto; }
.pair { display: flex; flex-wrap: wrap; gap: 14px; margin: 14px 0; }
.pair section { flex: 1 1 400px; margin: 0; }

.facts { display: flex; flex-wrap: wrap; gap: 10px; margin: 20px 0 14px; }
.facts div { flex: 1 1 auto; padding: 10px 14px; }
.facts dt, .facts dd { margin: 0; color: var(--muted); font-size: 12.5px; overflow-wrap: anywhere; }
.facts dd.value { color: var(--ink); font-size: 18px; font-weight: 600; }
.facts dd.unknown { font-size: 18px; }

.terms { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px; margin: 12px 0; }
.terms dt { color: var(--muted); font-weight: 500; }
.terms dd { margin: 0; overflow-wrap: anywhere; }
.terms.legend { color: var(--muted); font-size: 13px; }

figure { margin: 0; }
figure svg { display: block; width: 100%; height: auto; }
figure svg text { font-family: inherit !important; }

.scroll { max-height: 560px; overflow: auto; }
.scroll + .scroll { margin-top: 18px; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.list { width: 100%; font-size: 14px; }
.list th, .list td { padding: 5px 16px 5px 0; text-align: left; vertical-align: top; }
.list th { position: sticky; top: 0; background: white; color: var(--muted); font-weight: 500; }
.list td { border-top: 1px solid var(--line); overflow-wrap: break-word; max-width: 620px; }
.badge {
  padding: 1px 9px; border-radius: 10px; background: #edf0f4; color: var(--muted);
  font-size: 12.5px; white-space: nowrap;
}
.badge.confirmed, .badge.resolved { background: #e2eefa; color: var(--blue); }
.badge.undecided { background: #fdf0d5; color: #8a5600; }
.badge.misfit, .badge.ruled-out { background: #fbe4e1; color: var(--red); }

.matrix { overflow: auto; max-height: 1200px; }
.matrix table { table-layout: fixed; border-collapse: separate; border-spacing: 0; }
.matrix th {
  padding: 0 6px; color: var(--muted); font-weight: 500; text-align: right; line-height: 1;
  overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
  position: sticky; left: 0; background: white;
}
.matrix thead th {
  top: 0; left: auto; padding: 0 0 5px;
  text-align: center; vertical-align: bottom;
}
.matrix td {
  height: min(var(--cell), 54px); padding: 0; text-align: center; line-height: 1.25;
  background: linear-gradient(to left, white 1px, #f3f5f8 1px) 0 0 / var(--cell);
  border-bottom: 1px solid white;
}
.matrix td[title] { border-right: 1px solid white; }
.matrix td.own { background: #dfe4ea; color: var(--muted); }
.matrix td.undecided { outline: 2px dashed var(--amber); outline-offset: -3px; }
.matrix td small { display: block; font-size: 10.5px; }
.matrix.dense th { font-size: clamp(8px, var(--cell) - 1px, 12px); }
.matrix.dense thead th span { writing-mode: vertical-rl; rotate: 180deg; max-height: 90px; }
.matrix.dense td.undecided { outline: 1px solid var(--amber); outline-offset: -1px; }

.strips { display: grid; grid-template-columns: fit-content(160px) 1fr; gap: 3px 12px; }
.strips b {
  align-self: center; font-size: 13px; font-weight: 500; line-height: 1.3; text-align: right;
  overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
}
.strips b small { display: block; color: var(--muted); font-weight: 400; }
.strips svg { display: block; width: 100%; height: 17px; background: #f3f5f8; }
.strips.dense { row-gap: 1px; }
.strips.dense > b { font-size: 9px; line-height: 1; }
.strips.dense svg { height: 9px; }
.strips.fits svg { height: 50px; background: none; }
.strips.fits > b:has(small) + div { margin-bottom: 8px; }
.scroll:has(.fits) { max-height: 900px; }
.axis {
  position: sticky; top: 0; height: 20px; background: white; color: var(--muted); font-size: 12px;
}
.axis span { position: absolute; white-space: nowrap; translate: -50%; }
.strips path { vector-effect: non-scaling-stroke; }
.seen { --tone: #a9c7e6; }
.pushed { --tone: var(--red); }
.unused { --tone: #e9edf2; }
.observed { --tone: #98a4b3; }
.fitted { --tone: var(--blue); }
path.seen, path.pushed, path.unused { fill: var(--tone); }
path.observed { fill: none; stroke: var(--tone); stroke-width: 2.5; }
path.fitted { fill: none; stroke: var(--tone); stroke-width: 1.2; }
.key { margin-top: 10px; color: var(--muted); font-size: 13px; }
.key span { margin-right: 18px; white-space: nowrap; }
.key i { display: inline-block; padding: 4px 8px; margin-right: 6px; background: var(--tone); }
summary { cursor: pointer; }
@media print { body { background: none; } .scroll, .matrix { max-height: none !important; } }
"""
)
