// What the script knows of its mount.

const INSTALLED = Symbol.for("rewright");
/** @type {HTMLScriptElement | null} */
const element = scope === self && scope.document ? scope.document.currentScript : null;
/** @type {Settings} */
const settings = given || {
  ...(element && element.dataset),
  prefix: element ? new URL(element.src).pathname.replace(/\/[^/]*\/[^/]*$/, "") : "",
};
const nonce = element ? element.nonce : "";
// Frameworks that take over the whole document must find it as their server wrote it.
if (element) element.remove();

const isNew = Boolean(given || element) && !scope[INSTALLED];
const isNewPage = isNew && Boolean(scope.document);
if (isNew) Object.defineProperty(scope, INSTALLED, { value: true });
