// Maps the URLs that an application's scripts use at run time into its public prefix.
// The module serves this on one line, so each statement ends in a semicolon and each comment has its own line.
(function () {
  "use strict";

  /** @typedef {(value: any, owner?: any) => any} Mapper */

  /** @type {any} */
  const scope = self;
  const INSTALLED = Symbol.for("rewright");
  const element = /** @type {HTMLScriptElement | undefined} */ (scope.document && document.currentScript);
  /** @type {{prefix: string, backend?: string, hosts?: string, inline?: string}} */
  const settings = element
    ? { ...element.dataset, prefix: new URL(element.src).pathname.replace(/\/[^/]*\/[^/]*$/, "") }
    : scope.rewrightSettings;
  const nonce = element ? element.nonce : "";
  // Frameworks that take over the whole document must find it as their server wrote it.
  if (element) element.remove();
  delete scope.rewrightSettings;
  if (!settings || scope[INSTALLED]) return;
  Object.defineProperty(scope, INSTALLED, { value: true });

  // URLs

  const prefix = settings.prefix;
  const backend = settings.backend || "";
  const hosts = (settings.hosts || "").split("-");
  const isNested = backend.length > prefix.length && below(backend, prefix) !== null;

  /** @param {string} segment */
  function decoded(segment) {
    try {
      return decodeURIComponent(segment);
    } catch (_) {
      return segment;
    }
  }

  /**
   * What follows `start` in `path`, if that lies under it by whole segments.
   * @param {string} path
   * @param {string} start
   */
  function below(path, start) {
    const wanted = start.split("/");
    const found = path.split("/", wanted.length);
    const isBelow = wanted.every((segment, at) => at < found.length && decoded(segment) === decoded(found[at]));
    return isBelow ? path.slice(found.join("/").length) : null;
  }

  /**
   * The low half of 64-bit FNV-1a, as the module computes it.
   * @param {string} host
   */
  function digest(host) {
    return String([...host].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 0x1b3), 0x84222325) >>> 0);
  }

  /**
   * @param {string} path
   * @returns {string | null} null if it is not the backend's
   */
  function publicPath(path) {
    const rest = below(path, backend);
    if (prefix && below(path, prefix) !== null && !(isNested && rest !== null)) return path;
    return rest === null ? null : prefix + rest || "/";
  }

  /**
   * What is not text or a URL, such as a trusted type, stays.
   * @type {Mapper}
   */
  function mapUrl(value) {
    if (typeof value !== "string" && !(value instanceof URL)) return value;
    const text = String(value).trim();
    if (!/^(\/|\.\.|https?:|wss?:)/i.test(text)) return value;
    try {
      const base = new URL(element ? document.baseURI : location.href);
      let url = new URL(text, base);
      const isInternal = url.host !== location.host;
      if (isInternal && !hosts.includes(digest(url.host)) && !hosts.includes(digest(url.hostname))) return value;
      // One ".." too many does no harm at the root of a host, but here it would climb out.
      const place = text.startsWith("..") && below(url.pathname, prefix) === null && below(base.pathname, prefix);
      if (place) url = new URL(text, base.origin + backend + place);
      const path = publicPath(url.pathname);
      if (path === null || (path === url.pathname && !isInternal)) return value;
      const rest = path + url.href.slice(url.href.indexOf("/", url.protocol.length + 2) + url.pathname.length);
      if (/^(\.|\/[^/]|\/$)/.test(text) && !path.startsWith("//")) return rest;
      const ownScheme = url.protocol.startsWith("ws") ? location.protocol.replace("http", "ws") : location.protocol;
      return `${isInternal ? ownScheme : url.protocol}//${location.host}${rest}`;
    } catch (_) {
      return value;
    }
  }

  /**
   * @param {(text: string) => string} map
   * @returns {Mapper}
   */
  const forText = (map) => (value) => (typeof value === "string" ? map(value) : value);

  /**
   * Maps a URL inside a larger text. Only its start changes, and gains nothing that could end it.
   * @param {string} url
   */
  function mapInPlace(url) {
    const [, space, start, rest] = /^(\s*)([\w\-.~:/%@]*)([^]*)$/.exec(url) || [];
    // A path that goes on in other characters is stood in for by a letter.
    const marker = /^[^?#\s]/.test(rest) ? "x" : "";
    const mapped = start ? String(mapUrl(start + marker)) : marker;
    return space + mapped.slice(0, mapped.length - marker.length) + rest;
  }

  const mapUrlList = forText((text) => text.replace(/\S+/g, mapInPlace));
  const mapSourceSet = forText((text) =>
    text.replace(/([^\s,]\S*,(?=\s|$))|([^\s,]\S*)([^,]*)/g, (_, bare, url, rest) => mapInPlace(bare || url) + (rest || ""))
  );
  const mapRefresh = forText((text) =>
    text.replace(/^(\s*[\d.]+\s*[;,]\s*(?:url\s*=\s*)?['"]?)([^]*)/i, (_, start, url) => start + mapInPlace(url))
  );

  // Styles and markup

  const CSS_TOKEN = new RegExp(
    [
      /((?:(?:^|[^\w-])url\(|@import|image-set\()\s*(?:["']|&quot;)?)((?:\/|https?:)[^"'()\s]*)(["']?)/.source,
      /\/\*[^]*?\*\//.source,
      /"[^"\\\n]*(?:\\[^][^"\\\n]*)*"/.source,
      /'[^'\\\n]*(?:\\[^][^'\\\n]*)*'/.source,
    ].join("|"),
    "gi"
  );
  const mapCss = forText((text) =>
    /url\(|@import|image-set\(/i.test(text)
      ? text.replace(CSS_TOKEN, (all, start, url, end) => (url ? start + mapInPlace(url) + end : all))
      : text
  );

  const ATTRIBUTES = /[^"'>]*(?:(?:"[^"]*"|'[^']*')[^"'>]*)*/.source;
  const HTML_TOKEN = new RegExp(
    `<!--[^]*?-->|<(script|style|textarea|title)(?=[\\s/>])(${ATTRIBUTES})>([^]*?)(?=</\\1|$)|<([a-z][^\\s/>]*)(?=[\\s/>])(${ATTRIBUTES})>`,
    "gi"
  );

  /** @type {Mapper} */
  const mapHtml = forText((text) =>
    text.replace(HTML_TOKEN, (all, textName, textAttributes, content, name, attributes) => {
      if (name) return `<${name}${mapAttributes(name, attributes)}>`;
      if (!textName) return all;
      return `<${textName}${mapAttributes(textName, textAttributes)}>${/style/i.test(textName) ? mapCss(content) : content}`;
    })
  );

  /**
   * @param {string} tag
   * @param {string} text
   */
  function mapAttributes(tag, text) {
    return text.replace(/([^\s"'=/]+)(\s*=\s*)("[^"]*"|'[^']*'|[^\s]*)|[^\s"'=/]+/g, (all, name, equals, value) => {
      const map = name && mapperFor(tag.toLowerCase(), name);
      if (!map) return all;
      const quote = /^["']/.test(value) ? value[0] : "";
      const inside = quote ? value.slice(1, -1) : value;
      return name + equals + quote + (map === mapUrl ? mapInPlace : map)(inside) + quote;
    });
  }

  /**
   * @param {string} tag
   * @param {string} attribute
   * @returns {Mapper | null}
   */
  function mapperFor(tag, attribute) {
    switch (String(attribute).toLowerCase()) {
      case "href": case "src": case "xlink:href": case "formaction": case "poster": case "cite": case "background":
        return mapUrl;
      case "action":
        return tag === "form" ? mapUrl : null;
      case "data":
        return tag === "object" ? mapUrl : null;
      case "ping":
        return mapUrlList;
      case "srcset": case "imagesrcset":
        return mapSourceSet;
      case "style": case "fill": case "stroke": case "filter": case "mask": case "clip-path":
        return mapCss;
      case "srcdoc":
        return mapHtml;
      case "content":
        return tag === "meta" ? mapRefresh : null;
      default:
        return null;
    }
  }

  // Hooks. A proxy keeps a function's name, length and properties, and `instanceof`.

  /** @param {string} name */
  const prototypeOf = (name) => scope[name] && scope[name].prototype;

  /**
   * Changes the arguments of functions or constructors before they run.
   * @param {any} owner
   * @param {string} names
   * @param {(values: any[], owner: any) => any[]} change
   */
  function hook(owner, names, change) {
    for (const name of names.split(" ").filter((it) => owner && typeof owner[it] === "function")) {
      const original = owner[name];
      owner[name] = new Proxy(original, {
        apply: (target, self, values) => Reflect.apply(target, self, change(values, self)),
        construct: (target, values, subclass) => Reflect.construct(target, change(values, null), subclass),
      });
      if (original.prototype) original.prototype.constructor = owner[name];
    }
  }

  /**
   * @param {number} position
   * @param {Mapper} map
   * @returns {(values: any[], owner: any) => any[]}
   */
  const at = (position, map) => (values, owner) => values.map((it, index) => (index === position ? map(it, owner) : it));

  /**
   * Changes what is assigned to properties, inherited ones included.
   * @param {any} owner
   * @param {string} names
   * @param {Mapper} map
   */
  function hookSetters(owner, names, map) {
    for (const name of names.split(" ")) {
      let holder = owner;
      while (holder && !Object.prototype.hasOwnProperty.call(holder, name)) holder = Object.getPrototypeOf(holder);
      const descriptor = holder && Object.getOwnPropertyDescriptor(holder, name);
      if (!descriptor || !descriptor.set) continue;
      Object.defineProperty(owner, name, {
        ...descriptor,
        set(value) {
          descriptor.set.call(this, map(value, this));
        },
      });
    }
  }

  // The network, in pages and workers

  hook(scope, "fetch Request WebSocket WebSocketStream EventSource Worker SharedWorker Audio", at(0, mapUrl));
  hook(scope, "importScripts", (urls) => urls.map(mapUrl));
  hook(scope, "FontFace", at(1, mapCss));
  hook(prototypeOf("XMLHttpRequest"), "open", at(1, mapUrl));
  hook(prototypeOf("Navigator"), "sendBeacon", at(0, mapUrl));
  hook(prototypeOf("Worklet"), "addModule", at(0, mapUrl));
  hook(prototypeOf("Clients"), "openWindow", at(0, mapUrl));
  hook(prototypeOf("Cache"), "add put match delete", at(0, mapUrl));
  hook(prototypeOf("Cache"), "addAll", at(0, (urls) => Array.from(urls, mapUrl)));
  hook(prototypeOf("CacheStorage"), "match", at(0, mapUrl));
  hook(prototypeOf("ServiceWorkerContainer"), "getRegistration", at(0, mapUrl));
  hook(prototypeOf("ServiceWorkerContainer"), "register", ([url, options]) => [
    mapUrl(url),
    options && { ...options, scope: mapUrl(options.scope) },
  ]);

  // A trusted value cannot be changed, so its text is mapped as the page's own policy makes it.
  hook(prototypeOf("TrustedTypePolicy"), "createScriptURL", at(0, mapUrl));
  hook(prototypeOf("TrustedTypePolicy"), "createHTML", at(0, mapHtml));

  if (!element) return;

  // Elements

  const URL_PROPERTIES = {
    href: "Anchor Area Link Base",
    src: "Image Script IFrame Frame Embed Source Track Media Input",
    srcset: "Image Source",
    imageSrcset: "Link",
    action: "Form",
    formAction: "Button Input",
    poster: "Video",
    data: "Object",
    cite: "Quote Mod",
    ping: "Anchor Area",
    srcdoc: "IFrame",
    content: "Meta",
  };
  for (const [property, kinds] of Object.entries(URL_PROPERTIES)) {
    for (const kind of kinds.split(" ")) {
      hookSetters(prototypeOf(`HTML${kind}Element`), property, mapperFor(kind.toLowerCase(), property) || mapUrl);
    }
  }
  hookSetters(prototypeOf("SVGAnimatedString"), "baseVal", mapUrl);

  /**
   * @param {number} position that of the attribute's name
   * @returns {(values: any[], owner: any) => any[]}
   */
  const attributeAt = (position) => (values, owner) => {
    const map = mapperFor(owner && owner.localName, values[position]);
    return map ? at(position + 1, map)(values, owner) : values;
  };
  hook(Element.prototype, "setAttribute", attributeAt(0));
  hook(Element.prototype, "setAttributeNS", attributeAt(1));

  /** @type {Mapper} */
  function mapContent(text, owner) {
    if (/^(script|textarea|title)$/.test(owner.localName)) return text;
    return owner.localName === "style" ? mapCss(text) : mapHtml(text);
  }
  for (const owner of [Element.prototype, ShadowRoot.prototype]) {
    hookSetters(owner, "innerHTML", mapContent);
    hook(owner, "setHTML setHTMLUnsafe", at(0, mapContent));
  }
  hookSetters(Element.prototype, "outerHTML", mapHtml);
  hook(Element.prototype, "insertAdjacentHTML", at(1, mapHtml));
  hook(Range.prototype, "createContextualFragment", at(0, mapHtml));
  hook(Document.prototype, "write writeln", (parts) => parts.map((it) => mapHtml(it)));
  hook(Document, "parseHTMLUnsafe", at(0, mapHtml));
  hook(DOMParser.prototype, "parseFromString", (values, owner) =>
    values[1] === "text/html" ? at(0, mapHtml)(values, owner) : values
  );

  // Style text

  /** @type {Mapper} */
  function mapStyleNode(node) {
    if (node instanceof Text && mapCss(node.data) !== node.data) node.data = mapCss(node.data);
    return mapCss(node);
  }
  hookSetters(HTMLStyleElement.prototype, "textContent innerText", mapCss);
  hook(HTMLStyleElement.prototype, "appendChild insertBefore replaceChild", at(0, mapStyleNode));
  hook(HTMLStyleElement.prototype, "append prepend replaceChildren", (nodes) => nodes.map(mapStyleNode));
  hookSetters(Text.prototype, "data nodeValue textContent", (text, node) =>
    node.parentNode instanceof HTMLStyleElement ? mapCss(text) : text
  );
  hook(CSSStyleSheet.prototype, "insertRule replace replaceSync", at(0, mapCss));
  hook(CSSStyleSheet.prototype, "addRule", at(1, mapCss));
  hook(prototypeOf("CSSGroupingRule"), "insertRule", at(0, mapCss));
  hook(CSSStyleDeclaration.prototype, "setProperty", at(1, mapCss));
  hookSetters(CSSStyleDeclaration.prototype, "cssText", mapCss);

  // Chromium has no setters to hook for these, but takes new ones.
  const IMAGE_PROPERTIES = "background background-image border-image border-image-source content cursor list-style " +
    "list-style-image mask mask-image -webkit-mask -webkit-mask-image";
  for (const property of IMAGE_PROPERTIES.split(" ")) {
    for (const name of [property, property.replace(/^-/, "").replace(/-(.)/g, (_, letter) => letter.toUpperCase())]) {
      Object.defineProperty(Object.getPrototypeOf(document.documentElement.style), name, {
        configurable: true,
        /** @this {CSSStyleDeclaration} */
        get() {
          return this.getPropertyValue(property);
        },
        /** @this {CSSStyleDeclaration} */
        set(value) {
          this.setProperty(property, value === undefined ? "undefined" : value);
        },
      });
    }
  }

  hookSetters(Document.prototype, "cookie", forText((text) =>
    text.replace(/(;\s*path\s*=\s*)(\/[^;\s]+)/i, (_, start, path) => start + mapInPlace(path))
  ));

  // Navigation

  hook(scope, "open", at(0, mapUrl));
  hook(History.prototype, "pushState replaceState", at(2, mapUrl));
  hook(prototypeOf("Navigation"), "navigate", at(0, mapUrl));

  // Nothing on `location` can be hooked, so a navigation that leaves the prefix is cancelled and made again.
  if (scope.navigation) {
    scope.navigation.addEventListener("navigate", (/** @type {any} */ event) => {
      const { url, sameDocument } = event.destination;
      const link = event.sourceElement && event.sourceElement.getAttribute("href");
      // A link that is still absolute was not the application's own when the page was written.
      const isMeant = sameDocument || event.formData || /^(https?:)?\/\//i.test(link || "");
      if (isMeant || !event.cancelable || !/push|replace/.test(event.navigationType) || mapUrl(url) === url) return;
      event.preventDefault();
      event.stopImmediatePropagation();
      location[event.navigationType === "replace" ? "replace" : "assign"](mapUrl(url));
    });
  }

  // Modules. `import` cannot be hooked either, but obeys an import map.

  if (settings.inline !== "no" && prefix !== backend) {
    const map = document.createElement("script");
    map.type = "importmap";
    map.nonce = nonce;
    map.textContent = JSON.stringify({ imports: { [`${backend}/`]: `${prefix}/`, [`${prefix}/`]: `${prefix}/` } });
    document.head.appendChild(map).remove();
  }
})();
