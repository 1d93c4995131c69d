// Gets the script into the workers and frames that the module cannot put it in.

/** @type {Settings} */
const PASSED_ON = { prefix, backend, hosts: settings.hosts, inline: "no" };

if (isNew && scope.Worker) {
  /** What goes before the code in each blob that may be a worker's. A directive counts only at the very start. */
  const openings = new WeakMap();
  /** @type {Map<string, {blob: Blob, prepared?: string}>} */
  const blobs = new Map();
  const { Blob: NativeBlob, URL: { createObjectURL, revokeObjectURL } } = scope;

  hookResults(scope, "Blob", (blob, [parts]) => {
    if (Array.isArray(parts) && typeof parts[0] === "string" && !parts[0].startsWith("#!")) {
      const first = parts.slice(0, 16).map((part) => (typeof part === "string" ? part.slice(0, 4096) : ";")).join("");
      openings.set(blob, /^(\s|\/\/.*\n|\/\*([^*]|\*(?!\/))*\*\/)*(["'])use strict\3/.test(first.slice(0, 4096)) ? '"use strict"; ' : "");
    }
    return blob;
  });
  hookResults(scope.URL, "createObjectURL", (url, [blob]) => {
    if (openings.has(blob)) blobs.set(url, { blob });
    return url;
  });
  hookResults(scope.URL, "revokeObjectURL", (_, [url]) => {
    const entry = blobs.get(url);
    if (entry && entry.prepared) revokeObjectURL(entry.prepared);
    blobs.delete(url);
  });

  /** @type {Mapper} */
  const withScript = (url) => {
    const entry = blobs.get(url);
    if (!entry) return url;
    const code = `${openings.get(entry.blob)}(${rewright})(self, ${JSON.stringify(PASSED_ON)}); `;
    entry.prepared = entry.prepared || createObjectURL(new NativeBlob([code, entry.blob], { type: entry.blob.type }));
    return entry.prepared;
  };
  hook(scope, "Worker", at(0, withScript));

  /** @type {Mapper} */
  const asWorker = (url) => (typeof url === "string" || url instanceof URL ? marked(String(url), "worker") : url);
  if (!scope.isSecureContext) hook(scope, "Worker SharedWorker", at(0, asWorker));
}

if (isNewPage) {
  const readContent = getterOf(prototypeOf("HTMLIFrameElement"), "contentDocument");
  // A frame that loads a page gets the script with that page.
  hookGetters(prototypeOf("HTMLIFrameElement"), "contentWindow contentDocument", (content, frame) => {
    const page = !frame.srcdoc && /^(about:blank)?$/.test(frame.src) && readContent && readContent.call(frame);
    if (page && page.URL === "about:blank" && !page.defaultView[INSTALLED]) rewright(page.defaultView, PASSED_ON);
    return content;
  });

  if (element && element.src) {
    // The browser has emptied the nonce. Styles can read `srcdoc`, so the nonce goes only where it is already.
    const markup = element.outerHTML.replace('nonce=""', `nonce="${nonce}"`);
    hookSetters(prototypeOf("HTMLIFrameElement"), "srcdoc", forText((page) =>
      /<script/i.test(page) && page.includes(nonce || "") && !page.includes(markup) ? page.replace(/^(\s*<!doctype[^>]*>)?/i, (start) => start + markup) : page
    ));
  }
}
