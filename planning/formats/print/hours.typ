#import "page.typ": *

#show: sheet.with(title: data.title, footer: [#isolated(data.title) · #data.period · #data.printed])

= #data.title
#grid(
  columns: (1fr, 35%), column-gutter: 1em, align: (left, right),
  text(size: 11pt, strong(data.period)),
  quiet(isolated(data.institute)),
)
#text(size: 8pt, quiet(data.notes.join(" ")))

#for part in data.parts {
  heading(level: 2, part.title)
  set text(size: 8pt)
  let columns = range(part.header.len())
  listing(
    part.header,
    part.rows,
    columns: columns.map(at => if at == part.wide { 1fr } else { auto }),
    align: columns.map(at => if at in part.numbers { right } else { left }),
    totals: part.totals,
  )
}
