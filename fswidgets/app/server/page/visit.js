// Keeps the page with its visit: through the browser's history, and when the connection is lost.
// All that a visit knows is in its kernel, so a page that has missed anything loads anew.
(() => {
  const presence = `presence/${settings.kernelId}/${settings.page}`;
  const pause = (seconds) => new Promise((done) => setTimeout(done, 1000 * seconds));
  const manager = () => window.jupyterapp?.widgetManager;
  let leaving = Promise.resolve();
  let dropped = false;
  let wake = () => {};

  // Leaving. Voilà's own listener, which comes later, would end the connection even if the page stays.

  window.addEventListener("beforeunload", (event) => {
    event.stopImmediatePropagation();
    leaving = pause(5); // Firefox drops the socket now, and a reload would call the visitor back.
  });
  window.addEventListener("pagehide", () => {
    navigator.sendBeacon(presence, new URLSearchParams({ _xsrf: document.body.dataset.xsrf }));
  });
  window.addEventListener("pageshow", (event) => event.persisted && location.reload());

  // Back and Forward

  function followHistory(shell) {
    const key = `fswidgets-place-${settings.kernelId}`;
    const inAddress = () => location.hash.slice(1);
    let asked = 0;

    function record(add) {
      const place = shell.get("place");
      if (asked || !place) return;
      if (place !== inAddress()) history[add ? "pushState" : "replaceState"](null, "", `#${place}`);
      sessionStorage.setItem(key, place);
    }
    function go() {
      if (dropped) return;
      asked += 1;
      shell.send({ place: inAddress() });
    }

    shell.on("change:place", () => record(inAddress()));
    shell.on("msg:custom", () => {
      // The answer to `go`. The place that it brings may still be queued.
      shell.state_change.then(() => {
        asked = Math.max(asked - 1, 0);
        record(false);
      });
    });
    window.addEventListener("popstate", go);
    // Either the visitor moved through the history while the page was away, or the visit moved on.
    const last = sessionStorage.getItem(key);
    if (last && inAddress() && last !== inAddress()) go();
    else record(inAddress());
  }

  // The connection

  function halt(text, options) {
    document.body.classList.toggle("halted", Boolean(text));
    document.getElementById("rendered_cells").inert = Boolean(text);
    tell(text, options);
  }

  function drop() {
    if (dropped) return;
    dropped = true;
    setTimeout(() => manager()?.kernel.dispose()); // or it would connect again by itself
    wake();
  }

  function finish(text, button, action) {
    drop();
    halt(text, { button, action });
  }

  async function ask() {
    const reply = await fetch(presence, { signal: AbortSignal.timeout(8000) });
    if (reply.status === 403) return { refused: true };
    return reply.ok ? reply.json() : null;
  }

  // A socket that is open at both ends has lost nothing, but a dead one may look open.
  async function intact() {
    if (dropped || !manager()) return false;
    return Promise.race([manager().kernel.requestKernelInfo().catch(() => null), pause(4)]);
  }

  async function watch() {
    let doubtful = false;
    for (;;) {
      const state = await ask().catch(() => null);
      await leaving;
      if (state?.refused) {
        const text = "This visit has ended, and the app no longer knows this browser. Open its link again.";
        return finish(text, null);
      }
      if (state?.ending) return finish(state.ending, "Start again", () => location.assign("./"));
      if (state?.elsewhere) {
        return finish("This visit is now open in another tab.", "Use it here", () => location.reload());
      }
      if (!state || dropped) {
        halt("The connection to the app is lost. Reconnecting…", { button: null });
      }
      if (state && doubtful) {
        if (!(await intact())) {
          await leaving;
          if (await ask().then((now) => now?.elsewhere === false, () => false)) return location.reload();
          await pause(1);
          continue;
        }
        halt("");
      }
      doubtful = !state || dropped;
      await Promise.race([pause(doubtful ? 1 : 3), new Promise((done) => (wake = done))]);
    }
  }

  // Voilà would draw the shell too, but a busy or hidden page makes it give up after two seconds.
  async function attach() {
    while (!manager() || !(dropped || manager().restoredStatus)) await pause(0.05);
    const { kernel } = manager();
    if (dropped) return kernel.dispose();
    const check = () => kernel.connectionStatus === "connected" || drop();
    kernel.connectionStatusChanged.connect(check);
    check();
    const shell = await manager().get_model(settings.root);
    const { luminoWidget } = await manager().create_view(shell);
    luminoWidget.constructor.attach(luminoWidget, document.getElementById("rendered_cells"));
    followHistory(shell);
  }

  window.addEventListener("offline", () => wake());
  window.addEventListener("online", () => wake());
  document.addEventListener("DOMContentLoaded", () => {
    watch();
    attach();
  });
})();
