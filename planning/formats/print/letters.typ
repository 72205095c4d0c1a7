// A sheet for a school, or a letter for a pupil's parents. A long list is set smaller to stay on one page.
#import "page.typ": *

#let cells(row) = (
  [#row.day#if row.remark != "" [ \ #text(size: 0.85em, quiet(row.remark))]],
  row.time,
  row.whom.map(isolated).join(", "),
  isolated(row.assistant),
)

#let body(letter, size) = {
  set text(size: size, lang: letter.language)
  set table.cell(inset: (x: 5pt, y: 0.45em))
  grid(
    columns: (1fr, 38%), column-gutter: 1em, align: (left, right),
    [#heading(isolated(letter.name)) #quiet(isolated(letter.address))],
    strong(isolated(data.institute)),
  )
  v(1.5em)
  for words in letter.texts { par(words) }
  if letter.rows != () {
    listing(letter.header, letter.rows.map(cells), columns: (1fr, auto, 1.4fr, 1.2fr))
    par(letter.closing)
    v(0.5em)
    heading(level: 2, outlined: false, letter.reach)
    grid(columns: 3, column-gutter: 2em, row-gutter: 0.7em, ..letter.contacts.flatten().map(isolated))
  }
}

#for letter in data.pages {
  show: sheet.with(title: data.title, footer: letter.footer, numbered: false)
  if letter.rows.len() <= 10 { body(letter, 10pt) } else {
    context {
      let (width, height) = (page.width - 2 * margin.x, page.height - margin.top - margin.bottom)
      let fitting = (10pt, 8.5pt, 7pt).find(size => measure(body(letter, size), width: width).height < height)
      body(letter, if fitting == none { 8.5pt } else { fitting })
    }
  }
}
