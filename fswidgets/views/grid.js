// Run by the load event of an image in the list. Python draws only the rows near those in sight,
// between two blank rows that stand for the others. This asks for more, and keeps the place.
const box = this.closest(".fsw-grid");
if (box && !box.watched) {
  box.watched = true;
  let order, asked, timer, scrolled = 0, anchor = { row: 0, offset: 0, end: false };
  const read = () => {
    const table = box.querySelector("table");
    if (!table || !box.clientHeight) return null;
    const edge = box.getBoundingClientRect().top + box.clientTop + table.tHead.offsetHeight;
    const rows = [...table.tBodies[1].rows], { first, count, height } = table.dataset;
    return { table, rows, edge, first: +first, count: +count, height: +height };
  };
  const look = () => {
    const list = read();
    if (!list || !list.rows.length) return;
    const { table, rows, edge, first, count, height } = list;
    const { top, bottom } = table.tBodies[1].getBoundingClientRect();
    let row, offset = 0;
    if (edge < top - 1) row = Math.floor(box.scrollTop / height);
    else if (edge >= bottom) row = first + rows.length + Math.floor((edge - bottom) / height);
    else {
      const at = rows.findIndex(each => each.getBoundingClientRect().bottom > edge);
      [row, offset] = [first + at, rows[at].getBoundingClientRect().top - edge];
    }
    const end = box.scrollTop > 0 && box.scrollTop + box.clientHeight > box.scrollHeight - 2;
    scrolled = box.scrollTop;
    anchor = { row: end ? Math.max(row, count - rows.length / 2 | 0) : row, offset, end };
    const above = first > 0 && row < first + 10;
    const below = first + rows.length < count && bottom - edge < box.clientHeight + 300;
    if ((above || below) && asked !== anchor.row && !timer) {
      timer = setTimeout(() => {
        const bell = box.querySelector("img");
        timer = null;
        if (bell) { bell.className = `fsw-from-${asked = anchor.row}`; bell.click(); }
      }, 60);
    }
  };
  const settle = () => {
    const list = read();
    if (!list) return;
    if (order !== list.table.dataset.order) {
      [order, anchor, asked] = [list.table.dataset.order, { row: 0, offset: 0 }, null];
      box.scrollTop = 0;
    }
    const row = list.rows[anchor.row - list.first];
    // A scroll is reported a frame late, and must not be undone meanwhile. Hiding a box resets it.
    const offset = anchor.offset - (box.scrollTop && box.scrollTop - scrolled);
    const shift = row ? row.getBoundingClientRect().top - list.edge - offset : 0;
    if (anchor.end) box.scrollTop = box.scrollHeight;
    else if (Math.abs(shift) >= 1) box.scrollTop += shift; // Any setting stops a turn of the wheel.
    look();
  };
  order = box.querySelector("table")?.dataset.order;
  box.addEventListener("scroll", look);
  new MutationObserver(settle).observe(box, { childList: true, subtree: true });
  new ResizeObserver(settle).observe(box);
}
