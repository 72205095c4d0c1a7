// The report for management. The choice is on the first page; the detail and the assumptions are on the second.

#import "page.typ": *
#show: sheet.with(title: data.title, footer: data.subtitle)

#let figures-table(part, rows: none, first: 2fr) = {
  set text(size: 8pt)
  listing(
    part.header,
    if rows == none { part.rows } else { rows },
    columns: (first,) + (1fr,) * (part.header.len() - 1),
    align: (column, _) => bottom + if column == 0 { left } else { right },
    totals: part.totals,
  )
}

#heading(data.title)
#quiet(data.subtitle)

#text(size: 10pt, data.summary)

#grid(
  columns: (1fr,) * 4,
  column-gutter: 6pt,
  inset: 8pt,
  fill: (column, _) => if column < data.figures.len() { wash },
  ..data.figures.map(((name, value)) => [
    #text(size: 14pt, weight: "bold", value) \
    #text(size: 7.5pt, quiet(name))
  ]),
)

#heading(level: 2, data.curve.name)
#drawing(data.chart, width: 100%)
#figures-table(
  data.curve,
  rows: data.curve.rows.enumerate().map(((row, cells)) => {
    if row == data.curve.chosen { (cells.first() + " ◀", ..cells.slice(1)).map(strong) } else { cells }
  }),
  first: 1.3fr,
)

#if data.split.rows.len() > 0 {
  heading(level: 2, data.split.name)
  figures-table(data.split)
}

#pagebreak()

#heading(level: 2, data.by_assistant.name)
#figures-table(
  data.by_assistant,
  rows: data.by_assistant.rows.map(cells => (isolated(cells.first()), ..cells.slice(1))),
  first: auto,
)
#text(size: 8pt, quiet(data.by_assistant.note))

#heading(level: 2, data.assumptions.name)
#text(size: 8pt, list(..data.assumptions.lines))
