"""The look of the pages, on a desktop, a phone and paper."""

STYLESHEET = """
* { box-sizing: border-box }
body { margin: 0 auto; padding: 2rem 1.1rem 4rem; max-width: 58rem; color: #1a1a1a;
  background: #fff; font: 16px/1.5 system-ui, sans-serif; overflow-wrap: break-word;
  -webkit-text-size-adjust: 100% }
h1 { margin: 0 0 .5rem; font-size: 1.9rem; line-height: 1.2 }
h2 { margin: 2.6rem 0 .8rem; padding-bottom: .25rem; font-size: 1.3rem;
  border-bottom: 1px solid #d5d9de }
pre { white-space: pre-wrap }
p { white-space: pre-line }
sub, sup { line-height: 0 }
a { color: #0065a0 }
nav { display: flex; flex-wrap: wrap; gap: .3rem 1.1rem; margin-top: 1.2rem; font-size: .92rem }
.headline { margin: .6rem 0; font-size: 1.35rem; font-weight: 600 }
.remark { padding: .5rem .8rem; border-left: 4px solid #9aa3ad; background: #f3f5f7 }
.warning { border-color: #e69f00; background: #fdf5e3 }
.failed, .internal-error { border-color: #d55e00; background: #fcebe0 }
.wide { margin: 1rem 0; overflow-x: auto; background:
  linear-gradient(to left, #fff 40%, #fff0) right / 3rem 100% no-repeat local,
  linear-gradient(to left, #0003, #0000) right / .8rem 100% no-repeat scroll }
img { display: block; max-width: 100% }
table { border-collapse: collapse; font-size: .93rem; font-variant-numeric: tabular-nums }
th, td { padding: .3rem 1.1rem .3rem 0; text-align: left; vertical-align: baseline }
th { border-bottom: 1.5px solid #1a1a1a; font-weight: 600 }
td { border-bottom: 1px solid #e6e9ec }
td.short { white-space: nowrap }
td.long { min-width: 14rem }
.glyphs { position: absolute; width: 0; height: 0 }
.math { font-size: 1.15rem; fill: currentColor; overflow: visible }
.equations { display: grid; grid-template-columns: auto auto 1fr; gap: .9rem .35rem;
  align-items: baseline; padding: .2rem 0 }
.equations > :nth-child(3n + 1) { text-align: right }
.terms { display: flex; flex-wrap: wrap; gap: .4rem 0; align-items: baseline }
.matrix th, .matrix td { padding: .3rem .7rem; border: 0; text-align: center; white-space: nowrap }
.matrix th { color: #666 }
.matrix tr:first-child th { border-bottom: 1px solid #9aa3ad }
.matrix th:first-child { border-right: 1px solid #9aa3ad }
.matrix tr:first-child th:first-child { color: inherit; background: #f3f5f7 }
.matrix .zero { color: #8b939c }
article { margin-top: 2rem }
@media print {
  nav { display: none }
  h2 { break-after: avoid }
  .wide { overflow: visible; background: none }
  img { min-width: 0 !important }
}
"""
