/** For the screen and for A4. `footer` and `page` go into the margin of each printed page, where the browser can do that. */
export function pageStyle(footer: string, page: string): string {
  return `
@page { size: A4; margin: 18mm 16mm 20mm 20mm;
  @bottom-left { content: "${footer}"; font: 8pt system-ui, sans-serif; color: #555; }
  @bottom-right { content: "${page} " counter(page) " / " counter(pages); font: 8pt system-ui, sans-serif; color: #555; } }
body { font: 14px/1.4 system-ui, sans-serif; color: #111; background: #fff; max-width: 58em; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.9em; line-height: 1.15; margin: 0; }
h1 span { font-weight: normal; }
h2 { font-size: 1.1em; margin: 1.8em 0 .4em; break-after: avoid; }
p { margin: .4em 0; }
header { display: flex; flex-wrap: wrap; gap: .5em 2em; justify-content: space-between; align-items: baseline; border-bottom: 2px solid #111; padding-bottom: .7em; }
header p { font-size: 1.2em; font-weight: bold; margin: 0; }
.warning { border: 1px solid #9a3412; color: #9a3412; padding: .25em .6em; }
.parties { display: flex; flex-wrap: wrap; gap: 1em 2em; margin: 1.3em 0 1.8em; }
.parties section { flex: 1 1 11em; white-space: pre-line; overflow-wrap: anywhere; }
.parties h2 { font-size: inherit; font-weight: normal; color: #555; margin: 0; }
dl { display: grid; grid-template-columns: auto auto; gap: 0 1em; margin: 0; align-content: start; }
dt, small, footer, thead th { color: #555; }
dd { margin: 0; }
small { font-size: .86em; }
.table { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .3em .55em; border-top: 1px solid #d4d4d4; text-align: left; vertical-align: top; }
tr > :first-child { padding-left: 0; }
tr > :last-child { padding-right: 0; }
thead th { border: 0; border-bottom: 1px solid #111; font-size: .86em; vertical-align: bottom; }
td.text { overflow-wrap: anywhere; min-width: 7em; }
td.time, td.number { white-space: nowrap; }
.number { text-align: right; }
tbody { break-inside: avoid; }
.remark td { border: 0; padding-top: 0; font-size: .86em; color: #555; }
.section th { padding-top: 1em; }
.signature, footer { break-before: avoid; }
.totals { break-before: avoid; }
.totals tr:first-child > * { border-top: 1px solid #111; }
.totals th { font-weight: normal; }
.totals tr:last-child > * { font-weight: bold; font-size: 1.1em; border-top: 2px solid #111; }
.notes { break-inside: avoid; }
.signature { width: 20em; max-width: 100%; margin: 4em 0 1.5em; border-top: 1px solid #111; color: #555; }
footer { margin-top: 1.5em; font-size: .86em; }
@media print { body { font-size: 9pt; line-height: 1.3; max-width: none; margin: 0; padding: 0 1px; } .table { overflow: visible; } }
`;
}
