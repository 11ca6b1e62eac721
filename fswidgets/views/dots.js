// Draws the rows that dots.py sends, and touches only those that have changed. It runs once a page.
if (!window.fswDots) {
  window.fswDots = true;
  const make = (tag, parent) => parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  const unpack = (text, Kind) => {
    const letters = atob(text), bytes = new Uint8Array(letters.length);
    for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
    return new Kind(bytes.buffer);
  };

  const follow = label => {
    const curve = label.parentNode, line = curve.querySelector(".line"), dots = [];
    const layers = [make("g", curve.parentNode), make("g", curve.parentNode)];
    for (const layer of layers) layer.setAttribute("class", "fsw-dots");
    const draw = () => {
      const corners = line.getAttribute("d")?.slice(1).split(/[L,]/).map(Number);
      if (corners?.length != 4) return;
      const sent = JSON.parse(label.textContent), [left, right, bottom, top] = sent.box;
      const x = unpack(sent.x, Float64Array), y = unpack(sent.y, Float64Array);
      const kinds = unpack(sent.kinds, Int32Array), [x0, y0, x1, y1] = corners;
      const across = (x1 - x0) / (right - left), up = (y1 - y0) / (top - bottom), next = [null, null];
      for (const dot of dots.splice(x.length)) dot.node.remove();
      while (dots.length < x.length) {
        const node = make("path", layers[0]);
        node.setAttribute("class", "dot");
        dots.push({ node, layer: 0 });
      }
      // From the last, so that a dot which changes its layer finds its place in the rows' order.
      for (let i = x.length - 1; i >= 0; i--) {
        const dot = dots[i], [colour, outline] = sent.fswLooks[kinds[i]], layer = Number(kinds[i] < 0);
        const place = `translate(${x0 + (x[i] - left) * across},${y0 + (y[i] - bottom) * up})`;
        if (dot.place != place) dot.node.setAttribute("transform", (dot.place = place));
        if (dot.outline != outline) dot.node.setAttribute("d", (dot.outline = outline));
        if (dot.colour != colour) dot.node.style.fill = dot.colour = colour;
        if (dot.layer != layer) layers[(dot.layer = layer)].insertBefore(dot.node, next[layer]);
        next[layer] = dot.node;
      }
    };
    new MutationObserver(draw).observe(curve, { subtree: true, childList: true, attributeFilter: ["d"] });
    draw();
  };

  const followed = new WeakSet();
  const search = node => {
    for (const label of node.getElementsByClassName?.("curve_label") ?? []) {
      if (followed.has(label) || !label.textContent.startsWith('{"fswLooks"')) continue;
      followed.add(label);
      follow(label);
    }
  };
  new MutationObserver(changes => changes.forEach(change => change.addedNodes.forEach(search)))
    .observe(document.body, { subtree: true, childList: true });
  search(document.body);
}
