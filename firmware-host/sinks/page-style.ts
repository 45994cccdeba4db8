/** The live page holds none of the user's text: its script adds that, as text nodes. */
export const pageMarkup = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Romlet</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="page.css">
<header>
  <div>
    <p class="label">Romlet live</p>
    <h1 id="name"></h1>
    <p id="about"></p>
  </div>
  <div class="now">
    <p id="status" role="status">waiting</p>
    <p id="meaning">No result has come yet.</p>
    <p id="clock"></p>
  </div>
</header>
<main>
  <section id="outputs" aria-label="Outputs"></section>
  <h2 class="label">Readings</h2>
  <section id="inputs" aria-label="Readings"></section>
</main>
<template id="card">
  <article>
    <div class="heading"><h3></h3><span class="note"></span></div>
    <p class="figure"><span class="value">–</span> <span class="bound"></span> <span class="unit"></span></p>
    <div class="plot"></div>
  </article>
</template>
<script src="page.js"></script>
</html>
`;

export const pageStyle = `
:root {
  color-scheme: light dark;
  --page: #f4f6f9; --card: #ffffff; --rule: #e2e7ee; --text: #17202b; --quiet: #5f6c7c;
  --output: #1668d6; --input: #0d8a80; --good: #17803d; --warning: #b26a00; --fault: #cf2e3b;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0e131a; --card: #171e28; --rule: #27313f; --text: #e8edf4; --quiet: #8f9db0;
    --output: #5ea5ff; --input: #3ccfc0; --good: #4ed17e; --warning: #f2b23e; --fault: #ff707b;
  }
}
* { box-sizing: border-box; margin: 0; }
body {
  max-width: 1280px; margin: auto; padding: 28px 24px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; overflow-wrap: anywhere;
}
header { display: flex; flex-wrap: wrap; gap: 12px 32px; justify-content: space-between; margin-bottom: 20px; }
h1 { font-size: 28px; line-height: 1.25; letter-spacing: -0.02em; }
h2 { margin: 24px 0 10px; }
h3 { font-size: 15px; font-weight: 600; }
.label { color: var(--quiet); font-size: 11px; font-weight: 700; letter-spacing: 0.12em; text-transform: uppercase; }
#about, #meaning, #clock, .note, .unit { color: var(--quiet); }
.now { margin-left: auto; text-align: right; }
#status {
  --tone: var(--quiet); display: inline-block; margin-bottom: 4px; padding: 3px 14px 4px; border-radius: 99px;
  color: var(--tone); background: color-mix(in srgb, var(--tone) 14%, transparent); font-size: 15px; font-weight: 600;
}
#status::before {
  content: ""; display: inline-block; width: 8px; height: 8px; margin: 0 8px 1px 0; border-radius: 50%;
  background: currentColor;
}
#status.good { --tone: var(--good); }
#status.warning { --tone: var(--warning); }
#status.fault { --tone: var(--fault); }
section { display: grid; gap: 16px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr)); }
#inputs { grid-template-columns: repeat(auto-fit, minmax(min(100%, 280px), 1fr)); }
article { min-width: 0; padding: 16px 18px 8px; background: var(--card); border: 1px solid var(--rule); border-radius: 14px; }
.heading { display: flex; gap: 16px; align-items: baseline; justify-content: space-between; }
.note { font-size: 12px; text-align: right; }
.figure { font-size: 19px; }
.value { font-size: 40px; font-weight: 600; letter-spacing: -0.02em; }
.bound { color: var(--output); font-weight: 600; }
.unproven .bound { color: var(--fault); }
.missing .value { color: var(--warning); }
#inputs .figure { font-size: 14px; }
#inputs .value { font-size: 22px; }
.plot { margin-left: -8px; overflow: hidden; }
.old main { opacity: 0.45; }
`;
