#import "page.typ": *

#show: sheet.with(title: data.title, footer: [#isolated(data.name) · #data.title · #data.printed])

= #data.title
#grid(
  columns: (1fr, 35%), column-gutter: 1em, align: (left, right),
  text(size: 11pt)[#strong(isolated(data.name)) #h(0.5em) #quiet(isolated(data.code))],
  quiet(isolated(data.institute)),
)

#listing(
  data.header,
  data.drives.map(drive => (
    drive.date,
    if drive.is_struck { quiet(data.struck) } else { text(size: 8pt, drive.text.split(" › ").map(isolated).join(" › ")) },
    if drive.is_struck { quiet(strike(drive.km)) } else { drive.km },
  )),
  columns: (auto, 1fr, auto),
  align: (left, left, right),
  totals: data.totals,
)

#block(breakable: false, {
  align(right, table(
    columns: 2, align: (left, right), stroke: none, inset: 5pt, column-gutter: 2em,
    ..data.charges.flatten(),
    table.hline(stroke: rule),
    ..data.allowance.map(cell => text(size: 11pt, strong(cell))),
  ))
  par(strong(data.at("state", default: "")))
  text(size: 8pt, quiet(data.notes.join(" ")))
  v(14mm)
  grid(
    columns: (1fr, 1fr), column-gutter: 15mm, inset: (top: 4pt), stroke: (top: 0.5pt + muted),
    ..data.signatures.map(label => text(size: 8pt, quiet(label))),
  )
})
