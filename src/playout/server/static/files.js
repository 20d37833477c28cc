"use strict";

const POLL_MS = 3000;
let lastUpdate = null;

const showFileNotes = (notes) => byId("file-notes").replaceChildren(...notes.map((text) => element("li", text)));

async function download(name) {
  byId("saved").textContent = `Preparing ${name}…`;
  const href = URL.createObjectURL(await (await send(name)).blob());
  Object.assign(element("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  byId("saved").textContent = `Downloaded ${name}.`;
}

async function takeInFiles() {
  const form = byId("files").elements;
  const upload = async (file) => (await call(`uploads?name=${encodeURIComponent(file.name)}`, file)).upload;
  showFileNotes(["Taking in the files…"]);
  try {
    const [[graph], [labels], features] = await Promise.all(
      ["graph", "labels", "features"].map((role) => Promise.all([...form[role].files].map(upload))),
    );
    const { changed, notes } = await call("update", { graph, labels, features, edges: form.edges.value || null });
    showFileNotes([changed ? "The files are in." : "Nothing has changed.", ...notes]);
    byId("files").reset();
    lastUpdate = (await call("update")).event;
  } catch (error) {
    const cause = error.status ? `Nothing has changed: ${error.message}` : "The server did not answer. Send the files again; they will not count twice.";
    showFileNotes([cause]);
  }
  await reload();
}

// Another tab or a command may have added files. The case stays, since an answer may be on its way.
async function lookForFiles() {
  const { event } = await call("update");
  if (isBusy || event === (lastUpdate ??= event)) return;
  lastUpdate = event;
  await perform(reload);
  byId("saved").textContent = "New files have come in, and this page shows them.";
}
