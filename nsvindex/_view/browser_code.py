"""The JavaScript of the page."""

# The range belongs to the browser. Its tags are the server's last order, [number, start, end], and
# each report names the order that it follows: the server may have moved the origin since.
OBEY = "range.setv({start: range.tags[1], end: range.tags[2]})"
REPORT = "report.tags = [range.tags[0], range.start, range.end]"
STOPPED = "note.text = ''; alarm.text = 'The viewer has stopped.'"
SET_ADDRESS = "history.replaceState(null, '', `?${cb_obj.tags[0]}`)"

_SAVE = """
const save = (href, download) =>
  Object.assign(document.createElement("a"), {href, download}).click()
const named = (name) => Bokeh.documents[0].get_model_by_name(name)
"""

SAVE_ROWS = _SAVE + "save(`rows.csv?${address.tags[1]}`, `${named('title').text}.view.csv`)"

# Bokeh's own tool would leave out the headings, which are not on its canvas.
SAVE_PICTURE = (
    _SAVE
    + """
const view = (name) => Bokeh.index.get_one(named(name))
const texts = ["title", "caption"], plots = ["ruler"]
for (let n = 0; named(`plot ${n}`); n++) {
  texts.push(...["name", "max", "min", "events"].map((part) => `${part} ${n}`))
  plots.push(`plot ${n}`)
}
const box = (name) => {
  const at = view(name).el.getBoundingClientRect()
  // On a page that scrolls, the ruler floats over the plots.
  if (name == "ruler") at.y = box(plots.at(-1)).bottom
  return at
}
const margin = 12, scale = devicePixelRatio, width = box("ruler").right + margin
// The title moves down to the first heading, in place of the controls.
const top = Math.min(box("name 0").top, box("max 0").top) - box("title").height - 2 * margin
const canvas = document.createElement("canvas")
canvas.width = scale * width
const foot = box("ruler").bottom - top
canvas.height = scale * (foot + box("caption").height + margin)
const pen = canvas.getContext("2d")
pen.fillStyle = "white"
pen.fillRect(0, 0, canvas.width, canvas.height)
pen.scale(scale, scale)
pen.textBaseline = "top"
for (const name of plots) {
  const at = box(name)
  pen.drawImage(view(name).export("png").canvas, at.left, at.top - top, at.width, at.height)
}
for (const name of texts) {
  const {text, styles} = named(name), at = box(name)
  Object.assign(pen, {font: styles.font, fillStyle: styles.color})
  const y = {title: margin, caption: foot}[name] ?? at.top - top + 2
  pen.fillText(text, at.left, y, width - at.left)
}
save(canvas.toDataURL(), `${named("title").text}.png`)
"""
)
