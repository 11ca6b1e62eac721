// What widgets cannot do: switch the theme and move large files. visit.js shares these two names.
const settings = JSON.parse(document.getElementById("jupyter-config-data").textContent);

// A `share` from 0 to 1 shows progress. Without a `button`, the message stays.
function tell(text, { button = "Close", action = () => {}, share = null } = {}) {
  const box = document.getElementById("message");
  const [words, bar, answer] = box.children;
  box.hidden = !text;
  box.className = share === null ? "fault" : "";
  words.textContent = text;
  bar.hidden = share === null;
  bar.value = share ?? 0;
  answer.hidden = !button;
  answer.textContent = button;
  answer.onclick = () => {
    box.hidden = true;
    action();
  };
}

(() => {
  const { kernelId, uploadBytes, tooLarge } = settings;
  let sending = null;
  let lastDownload = null;

  // Theme

  function setTheme(theme) {
    const dark = theme === "dark";
    document.documentElement.dataset.theme = dark ? "dark" : "light";
    document.getElementById("dark-theme").media = dark ? "all" : "not all";
    document.body.dataset.jpThemeLight = !dark;
  }

  // The visitor's own choice holds until the server is started with another default.
  const remembered = `fswidgets-theme-${document.documentElement.dataset.theme}`;
  setTheme(localStorage.getItem(remembered) ?? document.documentElement.dataset.theme);
  document.addEventListener("click", (event) => {
    if (!event.target.closest(".fsw-theme")) return;
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    setTheme(theme);
    localStorage.setItem(remembered, theme);
  });

  // Uploads

  function upload(files) {
    if (document.body.classList.contains("halted") || !files.length) return;
    if (files.length > 1) return tell("Drop one file at a time.");
    const [file] = files;
    if (file.size > uploadBytes) return tell(tooLarge);
    sending?.abort();
    const request = (sending = new XMLHttpRequest());
    const show = (share) =>
      tell(`Sending ${file.name}…`, { share, button: "Cancel", action: () => request.abort() });
    const fail = () => tell(`${file.name} could not be sent. Check that it is a file, and try again.`);
    request.open("PUT", `upload/${kernelId}?name=${encodeURIComponent(file.name)}`);
    request.setRequestHeader("X-XSRFToken", document.body.dataset.xsrf);
    request.upload.onprogress = (event) => show(event.loaded / (event.total || 1));
    request.onload = () => (request.status === 204 ? tell("") : fail());
    request.onerror = fail;
    show(0);
    request.send(file);
  }

  document.addEventListener("change", (event) => {
    if (event.target.type !== "file") return;
    upload([...event.target.files]);
    event.target.value = ""; // so that the same file can be chosen again
  });

  // Capturing, because Jupyter's own handlers would stop these events.
  for (const type of ["dragover", "dragleave", "drop"]) {
    const handle = (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      document.body.classList.toggle("dragging", type === "dragover");
      if (type === "drop") upload([...event.dataTransfer.files]);
    };
    window.addEventListener(type, handle, true);
  }

  // Downloads. Chromium takes many seconds over an address that holds a whole large file.

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[download]");
    const [start] = link?.getAttribute("href").match(/^data:[^,]*;base64,/) ?? [];
    if (!start) return;
    const text = atob(link.getAttribute("href").slice(start.length));
    const bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
    if (lastDownload) URL.revokeObjectURL(lastDownload);
    lastDownload = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
    event.preventDefault();
    Object.assign(document.createElement("a"), { href: lastDownload, download: link.download }).click();
  });
})();
