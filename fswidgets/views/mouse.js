// Reports clicks, drags, the wheel and Esc to mouse.py. It runs once a page, for all hosts.
if (!window.fswGestures) {
  window.fswGestures = true;
  const HOST = ".fsw-gestures", STILL = 4, MOVE_MS = 40, PREVIEW_MS = 120;
  const on = (kind, act) => document.addEventListener(kind, act, true);
  const hostOf = event => event.target.closest?.(HOST);
  const has = (host, name) => host.classList.contains(`fsw-${name}`);
  let serial = 0, drag = null;

  // A busy kernel gets only a field's last value, so that holds all that is not yet acknowledged.
  const send = (host, gesture) => {
    const field = host.querySelector(":scope > .fsw-channel input");
    serial = Math.max(serial + 1, Date.now());
    host.unread = (host.unread ?? []).filter(old => old.serial > Number(field.placeholder));
    host.unread.push({ ...gesture, serial });
    field.value = JSON.stringify(host.unread);
    field.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const frame = host => host.querySelector(".bqplot").getBoundingClientRect();
  const at = (host, event) => [event.clientX - frame(host).left, event.clientY - frame(host).top];
  const report = (host, kind, points, more) =>
    send(host, { kind, points, size: [frame(host).width, frame(host).height], ...more });
  const adds = event => event.shiftKey || event.ctrlKey || event.metaKey;

  // In a notebook the wheel belongs to the page, until the plot is clicked or Ctrl is held.
  const wheel = event => {
    const host = event.currentTarget, pinch = event.ctrlKey || event.metaKey;
    if (!event.deltaY || !(pinch || host.clicked || host.closest(".fsw-app"))) return;
    const spinning = event.timeStamp < host.spunAt + 400;
    if (event.deltaY > 0 && !(pinch || spinning || has(host, "zoomed"))) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.deltaY < 0 || has(host, "zoomed")) host.spunAt = event.timeStamp;
    const pixels = event.deltaY * (event.deltaMode ? 30 : pinch ? 4 : 1);
    host.turned = (host.turned ?? 0) + Math.max(-120, Math.min(120, pixels));
    const flush = () => {
      const turned = host.turned;
      host.turned = 0;
      host.waiting = turned && setTimeout(flush, MOVE_MS);
      if (turned) report(host, "wheel", [at(host, event)], { turned });
    };
    if (!host.waiting) flush();
  };
  on("pointerover", event => {
    const host = hostOf(event);
    if (!host || !has(host, "zooms")) return;
    host.addEventListener("wheel", wheel, { passive: false });
    host.onpointerleave = () => (host.clicked = false);
  });

  const sketch = () => {
    const { host, tool, points } = drag, [[left, top], [right, bottom]] = [points[0], points.at(-1)];
    if (!drag.sketch) {
      host.insertAdjacentHTML("beforeend", "<svg class='fsw-sketch'><polygon/></svg>");
      drag.sketch = host.lastElementChild;
    }
    const box = [[left, top], [right, top], [right, bottom], [left, bottom]];
    drag.sketch.firstChild.setAttribute("points", (tool == "lasso" ? points : box).join(" "));
  };
  const drop = () => {
    drag?.sketch?.remove();
    drag = null;
  };
  on("pointerdown", event => {
    const host = hostOf(event);
    drop();
    if (!host || !has(host, "plot") || event.button > 1) return;
    let tool = ["lasso", "pan", "box"].find(name => has(host, `tool-${name}`));
    if (tool == "pan" && event.shiftKey) tool = "box";
    if (event.button == 1) tool = has(host, "zooms") ? "pan" : null;
    if (tool === null) return;
    host.clicked = true;
    drag = { host, tool, points: [at(host, event)], due: 0, add: adds(event) };
  });
  // JupyterLab would select cells on Shift, and the browser text.
  on("mousedown", event => {
    const host = hostOf(event);
    if (!host || !(drag || event.shiftKey)) return;
    event.preventDefault();
    if (event.shiftKey && (drag?.tool || !drag)) event.stopPropagation();
  });
  on("pointermove", event => {
    if (!drag?.tool) return;
    const { host, tool, points } = drag, here = at(host, event), last = points.at(-1);
    if (Math.hypot(here[0] - last[0], here[1] - last[1]) < STILL) return;
    drag.moved = true;
    const due = event.timeStamp > drag.due;
    if (due) drag.due = event.timeStamp + (tool == "pan" ? MOVE_MS : PREVIEW_MS);
    if (tool != "pan") {
      points.push(here);
      sketch();
      if (due && has(host, "previews")) report(host, "preview", [points[0], here]);
    } else if (due) {
      report(host, "pan", [last, here]);
      drag.points = [here];
    }
  });
  on("pointerup", event => {
    if (!drag) return;
    const { host, tool, points, moved, add } = drag, here = at(host, event);
    drop();
    if (moved) report(host, tool, [...(tool == "lasso" ? points : [points[0]]), here], { add });
    else if (event.button == 0) report(host, "click", [here], { add });
    if (has(host, "escapes")) focus(host);
  });
  on("pointercancel", drop);

  const focus = host => {
    host.tabIndex = -1;
    host.focus({ preventScroll: true });
  };
  const pick = event => {
    const host = hostOf(event), item = event.target.closest?.("[data-pick]");
    if (host && item) send(host, { kind: "pick", item: Number(item.dataset.pick), add: adds(event) });
    return host && item;
  };
  on("click", pick);
  on("keydown", event => {
    if (event.key == "Enter" && event.target.matches("[data-pick]") && pick(event)) event.stopPropagation();
    if (event.key != "Escape") return;
    if (drag) return drop();
    if (event.target.matches("input, textarea, select, [contenteditable=true]")) return;
    const inSight = [...document.querySelectorAll(".fsw-escapes")].filter(host => host.offsetParent);
    const host = inSight.find(one => one.matches(":hover")) ?? inSight.find(one => one.contains(event.target))
      ?? inSight.find(one => one.closest(".fsw-app") || one.closest(".fsw-explorer")?.contains(event.target));
    if (host) send(host, { kind: "escape" });
  });
}
