// Shows an application its own addresses as its backend knows them, without the prefix. What it then gives back to the
// browser is mapped like any other URL. Addresses that scripts load more code from, such as `src`, keep the prefix.

const MARKER = /[?&]_rewright=\w+(?=#|$)/;

/** @param {string} path */
function ownPath(path) {
  const rest = below(path, prefix);
  return rest === null ? path : backend + rest || "/";
}

const ownUrl = forText((text) => {
  const [, origin, host, path, rest] = /^(https?:\/\/([^/?#]*))?(\/[^?#]*)([^]*)$/.exec(text) || [];
  const isOwn = origin ? host === home.host : path && !path.startsWith("//");
  return (isOwn ? (origin || "") + ownPath(path) + rest : text).replace(MARKER, "");
});

/**
 * Changes what properties give.
 * @param {any} owner
 * @param {string} names
 * @param {Mapper} map
 */
function hookGetters(owner, names, map) {
  for (const name of names.split(" ")) {
    const descriptor = describe(owner, name);
    const get = descriptor.get;
    if (!get) continue;
    Object.defineProperty(owner, name, {
      ...descriptor,
      get() {
        return map(get.call(this), this);
      },
    });
  }
}

/**
 * Changes what functions or constructors give.
 * @param {any} owner
 * @param {string} names
 * @param {(result: any, values: any[], owner: any) => any} map
 */
function hookResults(owner, names, map) {
  replace(owner, names, {
    apply: (target, self, values) => map(Reflect.apply(target, self, values), values, self),
    construct: (target, values, subclass) => map(Reflect.construct(target, values, subclass), values, null),
  });
}

/**
 * An object that works as a location does. A proxy could not, since a location's methods are fixed.
 * @param {any} location
 */
function viewOf(location) {
  const isMapped = location.host === home.host && /^http/.test(location.protocol);
  const absolute = (/** @type {any} */ url) => mapUrl(String(url));
  /** @type {Record<string, Mapper>} */
  const reads = isMapped ? { href: ownUrl, pathname: ownPath, search: ownUrl } : {};
  /** @type {Record<string, Mapper>} */
  const writes = { href: absolute, pathname: (path) => publicPath(String(path).replace(/^\/?/, "/")) || path };
  const view = Object.create(Object.getPrototypeOf(location));
  /** @type {Record<string, Function>} */
  const methods = {
    assign: (/** @type {any} */ url) => location.assign(absolute(url)),
    replace: (/** @type {any} */ url) => location.replace(absolute(url)),
    reload: () => location.reload(),
    toString: () => view.href,
  };
  for (const name in location) {
    const get = () => (reads[name] ? reads[name](location[name]) : location[name]);
    const set = (/** @type {any} */ value) => (location[name] = writes[name] ? writes[name](value) : value);
    const access = methods[name] ? { value: methods[name] } : { get, set: describe(location, name).set && set };
    Object.defineProperty(view, name, { ...access, enumerable: true });
  }
  return view;
}

/**
 * Stands in for a window or a document while its `location` is read or assigned.
 * @param {any} owner
 */
function holderOf(owner) {
  return new Proxy({}, {
    get: (_, name) => (name === "location" ? standIn(owner.location) : owner[name]),
    ownKeys: () => Reflect.ownKeys(owner),
    getOwnPropertyDescriptor: (_, name) => ({ ...Reflect.getOwnPropertyDescriptor(owner, name), configurable: true }),
    set: (_, name, value) => Reflect.set(owner, name, standIns.has(owner.location) ? mapUrl(String(value)) : value),
  });
}

/**
 * The stand-ins of a window that this one can reach, if it has the same mount.
 * @param {any} other
 */
function standInsOf(other) {
  try {
    return other.$rewright.prefix === prefix && other.$rewright.standIns;
  } catch (_) {
    return null;
  }
}

/** @type {WeakMap<object, object>} */
const standIns = [scope, scope.parent, scope.opener].map(standInsOf).find(Boolean) || new WeakMap();
/** @type {Mapper} */
const standIn = (value) => standIns.get(value) || value;

// A frame keeps its first window, with the hooks, for the page that it then loads. The document is new.
if (isNew || scope.$rewright) {
  standIns.set(scope.location, viewOf(scope.location));
  for (const owner of [scope, scope.document].filter(Boolean)) standIns.set(owner, holderOf(owner));
}

if (isNew) {
  // The module writes calls of these two into the application's scripts.
  // A second argument says that the value is read by the name `location`, which may be any variable's.
  /** @type {Mapper} */
  const read = (value, name) => (name === 0 && standIns.has(value) && "location" in value ? value : standIn(value));
  Object.defineProperty(scope, "$rewright", { value: Object.assign(read, { prefix, standIns }) });
  Object.defineProperty(scope, "$rewrightImport", {
    value: (/** @type {any} */ url) => (typeof url === "string" && !/^(\/|https?:)/i.test(url) ? url : mapUrl(url)),
  });

  const ADDRESSES = {
    Node: "baseURI",
    Document: "URL documentURI referrer",
    HTMLBaseElement: "href",
    HTMLAnchorElement: "href",
    HTMLAreaElement: "href",
    HTMLFormElement: "action",
    HTMLButtonElement: "formAction",
    HTMLInputElement: "formAction",
    HashChangeEvent: "newURL oldURL",
    NavigationDestination: "url",
    NavigationHistoryEntry: "url",
    Request: "url",
    Response: "url",
    XMLHttpRequest: "responseURL",
    ServiceWorkerRegistration: "scope",
    Client: "url",
  };
  for (const [kind, names] of Object.entries(ADDRESSES)) hookGetters(prototypeOf(kind), names, ownUrl);

  /** @type {Mapper} */
  const ownPathOf = (path, url) => (url.host === home.host ? ownPath(path) : path);
  // A URL object may come from `src` and have the prefix, or from a view and lack it. Some mounts cannot tell which.
  if (prefix && !isNested) hookGetters(prototypeOf("URL"), "pathname", ownPathOf);
  for (const link of [prototypeOf("HTMLAnchorElement"), prototypeOf("HTMLAreaElement")]) {
    hookGetters(link, "pathname", ownPathOf);
    hookSetters(link, "pathname", (path, url) => (url.host === home.host && publicPath(String(path))) || path);
    hookResults(link, "toString", ownUrl);
  }
  hook(scope.Response, "redirect", at(0, mapUrl));
}

if (isNewPage) {
  hookResults(prototypeOf("Element"), "getAttribute getAttributeNS", (value, values, owner) =>
    value && mapperFor(owner.localName, values[values.length - 1]) === mapUrl ? ownUrl(value) : value
  );
  // What an attribute gave must find its element again, whether the attribute was mapped, marked or left.
  const mapSelector = forText((text) =>
    text.replace(/(\[\s*(?:href|src|action)\s*\^?=\s*["'])([^"'\\]+)(["'][\si]*\])/gi, (_, start, url, end) => {
      const forms = new Set([url, mapInPlace(url), mapHashedUrl(url)]);
      return `:is(${Array.from(forms, (form) => start + form + end)})`;
    })
  );
  for (const kind of ["Document", "DocumentFragment", "Element"]) {
    hook(prototypeOf(kind), "querySelector querySelectorAll matches closest", at(0, mapSelector));
  }
  const unmarked = forText((url) => url.replace(MARKER, ""));
  hookGetters(prototypeOf("HTMLScriptElement"), "src", unmarked);
  hookGetters(prototypeOf("HTMLLinkElement"), "href", unmarked);
  // A link to share must work outside the page.
  hook(prototypeOf("Clipboard"), "writeText", at(0, (text) => (/^https?:\S+$/.test(text) ? mapUrl(text) : text)));
}
