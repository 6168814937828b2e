// Lays out a report. All of its text comes in as JSON strings, which are shown and never evaluated.
#let paper = json(bytes(sys.inputs.paper))

#let ink = rgb("#1b2430")
#let soft = rgb("#59636f")
#let rule = rgb("#c9d0d8")
#let blue = rgb("#24476b")
#let red = rgb("#a3231b")
#let amber = rgb("#8a5500")
#let colours = (plain: ink, good: rgb("#1d6138"), warn: amber, bad: red, quiet: soft, strong: ink, code: ink)
#let tints = (plain: rgb("#f1f4f7"), good: rgb("#edf6f0"), warn: rgb("#fdf5e4"), bad: rgb("#fbebe9"))

#let toned(tone, body) = if tone == "code" {
  text(font: "DejaVu Sans Mono", size: 7pt, body)
} else {
  text(fill: colours.at(tone), weight: if tone in ("bad", "warn", "strong") { 600 } else { 400 }, body)
}

#set document(title: paper.title + " · " + paper.subtitle)
#set text(
  font: ("Libertinus Serif", "DejaVu Sans Mono"), size: 9.5pt, fill: ink, lang: paper.language,
  number-type: "lining", number-width: "tabular", ligatures: false, hyphenate: false,
)
#set par(leading: 0.5em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 51pt, top: 62pt, bottom: 60pt),
  header: context if here().page() > 1 {
    set text(size: 8pt, fill: soft)
    grid(columns: (1fr, auto), column-gutter: 12pt, paper.running, paper.standing)
  },
  footer: context {
    set text(size: 7.5pt, fill: soft)
    let numbers = (here().page(), counter(page).final().first()).map(str)
    grid(
      columns: (1fr, auto), inset: (top: 5pt), stroke: (top: 0.4pt + rule),
      paper.footer, paper.page.replace("{page}", numbers.first()).replace("{pages}", numbers.last()),
    )
  },
)
#set heading(numbering: (number, ..) => str(number) + h(4pt))
#show heading: set text(size: 12pt, weight: 600, fill: blue)
#show heading: set block(above: 17pt, below: 8pt)

#let subheading(body) = block(sticky: true, above: 11pt, below: 5pt, text(weight: 600, body))
#let small(body) = text(size: 8pt, fill: soft, body)

// Charts

#let hatch(..ends) = tiling(size: (4pt, 4pt), {
  for (start, end) in ends.pos() { place(line(start: start, end: end, stroke: 0.4pt + rgb("#8d97a3"))) }
})
#let dots(colour) = tiling(size: (3pt, 3pt), place(dx: 1pt, dy: 1pt, circle(radius: 0.45pt, fill: colour)))
#let areas = (
  value: (fill: rgb("#86a3c0")),
  exceeded: (fill: red),
  abnormal: (fill: rgb("#dc9f33")),
  unjudged: (fill: white, stroke: 0.4pt + soft),
  faint: (fill: rgb("#cdd8e4")),
  measured: (fill: blue),
  off: (fill: rgb("#e6e9ed")),
  startup: (fill: hatch(((0pt, 4pt), (4pt, 0pt)))),
  shutdown: (fill: hatch(((0pt, 0pt), (4pt, 4pt)))),
  trial: (fill: hatch(((0pt, 2pt), (4pt, 2pt)))),
  no_record: (fill: dots(soft)),
)
#let strokes = (
  grid: 0.3pt + rule,
  axis: 0.5pt + soft,
  limit: (paint: red, thickness: 0.9pt, dash: (4pt, 2pt)),
  allowed: (paint: red, thickness: 0.8pt, dash: "dotted"),
  mean: 0.9pt + blue,
)
#let cross(colour) = {
  place(line(start: (0pt, 0pt), end: (5pt, 5pt), stroke: 0.8pt + colour))
  place(line(start: (0pt, 5pt), end: (5pt, 0pt), stroke: 0.8pt + colour))
}
#let triangle(..look) = polygon((0pt, 5pt), (2.5pt, 0pt), (5pt, 5pt), ..look)
#let diamond = polygon((0pt, 2.5pt), (2.5pt, 0pt), (5pt, 2.5pt), (2.5pt, 5pt), fill: red)
#let marks = (
  invalid: cross(ink),
  excluded: cross(red),
  exceeded_mark: diamond,
  abnormal_mark: triangle(fill: amber),
  warning: triangle(fill: white, stroke: 0.8pt + amber),
  point: circle(radius: 2.2pt, fill: blue),
  material: square(size: 4.5pt, fill: white, stroke: 0.8pt + blue),
)
#let marker(style) = box(width: 5pt, height: 5pt, marks.at(style))

#let draw(shape) = if shape.layer in ("band", "bar") {
  let size = (width: shape.width * 1pt, height: shape.height * 1pt)
  place(dx: shape.x * 1pt, dy: shape.y * 1pt, rect(..size, ..areas.at(shape.style)))
} else if shape.layer in ("grid", "line") {
  let (first, ..rest) = shape.points.map(((x, y)) => (x * 1pt, y * 1pt))
  place(curve(stroke: strokes.at(shape.style), curve.move(first), ..rest.map(curve.line)))
} else if shape.layer == "mark" {
  place(dx: shape.x * 1pt - 2.5pt, dy: shape.y * 1pt - 2.5pt, marker(shape.style))
} else {
  let (shift, side) = if shape.style == "right" { (300pt, right) } else { (150pt, center) }
  let label = align(side + horizon, text(size: 7.5pt, fill: soft, shape.text))
  place(dx: shape.x * 1pt - shift, dy: shape.y * 1pt - 5pt, box(width: 300pt, height: 10pt, label))
}

#let swatch(style) = if style in areas {
  box(rect(width: 9pt, height: 6pt, stroke: 0.3pt + rule, ..areas.at(style)))
} else if style in strokes {
  box(baseline: -2.5pt, line(length: 14pt, stroke: strokes.at(style)))
} else { marker(style) }

#let chart(it) = block(breakable: false, above: 11pt, {
  text(weight: 600, it.title)
  block(above: 4pt, below: 3pt, width: 100%, height: it.height * 1pt, for shape in it.shapes { draw(shape) })
  pad(left: 40pt, it.legend.map(((style, label)) => box(swatch(style) + h(3pt) + small(label))).join(h(9pt, weak: true) + " "))
})

// Tables

// Columns get what their contents need and a share of the rest. If that is too much, headings
// wrap; if it still is, so do the columns of text.
#let widths(columns, available, padding) = {
  let widest(parts, weight) = calc.max(0pt, ..parts.map(part => measure(text(weight: weight, part)).width))
  let needs(heading) = columns.map(column => padding(column) + 1pt + calc.max(
    widest((..column.longest, column.unit), if column.bold { 600 } else { 400 }), widest(heading(column.name), 600),
  ))
  let (whole, wrapped) = (needs(name => (name,)), needs(name => name.split(" ")))
  for needed in (whole, wrapped) {
    let spare = available - needed.sum()
    if spare >= 0pt { return needed.map(width => width + calc.min(spare / columns.len(), 70pt)) }
  }
  let fixed = columns.zip(wrapped).map(((column, width)) => if column.wide { 0pt } else { calc.min(width, 115pt) })
  let squeeze = calc.min(1, (available - 70pt * columns.filter(column => column.wide).len()) / fixed.sum())
  columns.zip(fixed).map(((column, width)) => if column.wide { 1fr } else { width * squeeze })
}

#let rows-of(it) = layout(page => {
  let side = if it.dense { 3pt } else { 4pt }
  let indent(column) = if column.after_figures { 2.5 * side } else { side }
  let code-width(column) = if column.coded > 0 { 3pt + column.coded * 4.5pt } else { 0pt }
  let room(column, code) = if column.coded > 0 {
    box(width: code-width(column), align(left, h(2pt) + text(size: 6.5pt, weight: 600, code)))
  }
  let head(column) = {
    text(weight: 600, column.name) + room(column, "")
    if column.unit != "" { linebreak() + text(size: 7.5pt, fill: soft, column.unit) + room(column, "") }
  }
  let note = table.cell(colspan: it.columns.len(), align: left, stroke: none, inset: (x: 0pt, top: 5pt), small(it.note))
  table(
    columns: widths(it.columns, page.width, column => indent(column) + side + code-width(column)),
    align: (x, y) => (if it.columns.at(x).right { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x, y) => (left: indent(it.columns.at(x)), right: side, y: if it.dense { 2.9pt } else { 3.6pt }),
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + blue } else { 0.3pt + rule }),
    fill: (x, y) => if y == 0 { tints.plain },
    table.header(..it.columns.map(head)),
    ..it.rows.map(row => row.zip(it.columns).map((((shown, tone, code), column)) => table.cell(
      breakable: shown.len() > 600, fill: if tone == "bad" { tints.bad }, toned(tone, shown + room(column, code)),
    ))).flatten(),
    ..if it.note != "" { (table.footer(note),) },
  )
})

#let tabled(it) = {
  if it.title != "" { subheading(it.title) }
  if it.rows.len() == 0 { block(text(fill: soft, it.empty)) } else {
    set text(size: if it.dense { 8pt } else { 8.5pt })
    set par(leading: 0.38em)
    block(breakable: not it.unbroken, below: 9pt, rows-of(it))
  }
}

#let facts(it) = block(below: 11pt, breakable: it.rows.len() > 8 or it.rows.flatten().any(part => part.len() > 300), grid(
  columns: (128pt, 1fr), column-gutter: 8pt, row-gutter: 5.5pt,
  ..it.rows.map(((label, (shown, tone, _))) => (text(fill: soft, label), toned(tone, shown))).flatten(),
))

#let notice(it) = if it.label == "" { block(if it.tone == "quiet" { small(it.text) } else { it.text }) } else {
  block(
    width: 100%, inset: (x: 8pt, y: 6pt), above: 5pt, below: 5pt, fill: tints.at(it.tone),
    stroke: (left: 2pt + colours.at(it.tone)),
    text(weight: 700, fill: colours.at(it.tone), it.label) + " " + it.text,
  )
}

#let show-blocks(blocks) = for it in blocks {
  (table: tabled, facts: facts, text: notice, chart: chart).at(it.kind)(it)
}

#grid(
  columns: (1fr, auto), column-gutter: 12pt, row-gutter: 9pt,
  text(size: 19pt, weight: 600, fill: blue, paper.title),
  box(inset: (x: 6pt, y: 4pt), stroke: 0.6pt + soft, text(size: 8.5pt, weight: 600, paper.standing)),
  grid.cell(colspan: 2, text(size: 12pt, paper.subtitle)),
)
#line(length: 100%, stroke: 1pt + blue)
#show-blocks(paper.opening)
#let show-section(section) = heading(section.title) + show-blocks(section.blocks)
#for section in paper.sections.slice(0, -1) { show-section(section) }
#block(breakable: paper.sections.last().blocks.first().rows.len() > 30, above: 17pt, show-section(paper.sections.last()))
