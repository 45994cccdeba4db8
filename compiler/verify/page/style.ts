export const pageStyle = `
:root {
  color-scheme: light dark;
  --page: #f4f6f9; --card: #ffffff; --rule: #e2e7ee; --text: #17202b; --quiet: #5f6c7c;
  --bound: #1668d6; --reading: #0d8a80; --error: #d1541c; --good: #17803d; --warning: #b26a00; --fault: #cf2e3b;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0e131a; --card: #171e28; --rule: #27313f; --text: #e8edf4; --quiet: #8f9db0;
    --bound: #5ea5ff; --reading: #3ccfc0; --error: #ff9254; --good: #4ed17e; --warning: #f2b23e; --fault: #ff707b;
  }
}
* { box-sizing: border-box; margin: 0; }
body {
  font: 15px/1.55 system-ui, sans-serif; color: var(--text); background: var(--page);
  max-width: 1080px; margin: 0 auto; padding: 2.5em 1.2em; overflow-wrap: anywhere;
}
header { display: flex; flex-wrap: wrap; gap: 0.6em 2em; align-items: center; justify-content: space-between; }
h1 { font-size: 1.9em; line-height: 1.2; letter-spacing: -0.02em; }
h2 { font-size: 1.2em; letter-spacing: -0.01em; }
h3 { font-size: 0.95em; margin-top: 1.1em; }
.badge { padding: 0.35em 1.1em; border: 2px solid; border-radius: 2em; font-weight: 650; }
.good { color: var(--good); } .warning { color: var(--warning); } .fault { color: var(--fault); }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(11em, 1fr)); gap: 0.8em; margin-top: 1.4em; }
dl > div, section { background: var(--card); border: 1px solid var(--rule); border-radius: 10px; }
dl > div { padding: 0.7em 1em; }
dt, th { color: var(--quiet); font-size: 0.85em; font-weight: 500; }
dd { font-size: 1.25em; font-weight: 600; font-variant-numeric: tabular-nums; }
section { padding: 1.3em 1.5em 1.5em; margin-top: 1.2em; }
section > * + * { margin-top: 0.7em; }
p { max-width: 58em; }
.note { color: var(--quiet); font-size: 0.9em; }
.alert { border-left: 3px solid var(--fault); padding-left: 0.8em; }
.table { overflow-x: auto; }
.table table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
.table th, .table td { padding: 0.35em 1.2em 0.35em 0; text-align: left; border-bottom: 1px solid var(--rule); }
.table td, .table th { overflow-wrap: normal; }
.table td:first-child { font-weight: 600; }
summary { cursor: pointer; color: var(--bound); }
.controls { display: flex; flex-wrap: wrap; gap: 0.5em 1.2em; align-items: center; margin-bottom: 0.4em; }
select {
  font: inherit; color: inherit; background: var(--page); max-width: 100%;
  border: 1px solid var(--rule); border-radius: 6px; padding: 0.25em 0.5em;
}
.u-legend { font-size: 13px; }
.u-legend th { font-size: inherit; }
.u-select { background: #8884; }
.field { display: block; width: 100%; touch-action: pan-y; }
.turns { cursor: grab; }
.scale { max-width: 36em; padding: 0 2em; margin: 0.6em auto 0; font-size: 0.85em; text-align: center; font-variant-numeric: tabular-nums; }
.scale .bar { height: 12px; border-radius: 3px; }
.scale .ticks { display: flex; justify-content: space-between; color: var(--quiet); }
.scale .ticks span { width: 0; display: flex; justify-content: center; white-space: nowrap; }
@media print { body { background: none; } .uplot, .field, tr { break-inside: avoid; } }
`;
