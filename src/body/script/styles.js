// Maps the URLs in styles that scripts write.

if (isNewPage) {
  /** @type {Mapper} */
  const mapStyleNode = (node) => {
    if (node instanceof scope.Text && mapCss(node.data) !== node.data) node.data = mapCss(node.data);
    return mapCss(node);
  };
  hookSetters(prototypeOf("HTMLStyleElement"), "textContent innerText", mapCss);
  hook(prototypeOf("HTMLStyleElement"), "appendChild insertBefore replaceChild", at(0, mapStyleNode));
  hook(prototypeOf("HTMLStyleElement"), "append prepend replaceChildren", (nodes) => nodes.map(mapStyleNode));
  hookSetters(prototypeOf("Text"), "data nodeValue textContent", (text, node) =>
    node.parentNode instanceof scope.HTMLStyleElement ? mapCss(text) : text
  );
  hook(prototypeOf("CSSStyleSheet"), "insertRule replace replaceSync", at(0, mapCss));
  hook(prototypeOf("CSSStyleSheet"), "addRule", at(1, mapCss));
  hook(prototypeOf("CSSGroupingRule"), "insertRule", at(0, mapCss));
  hook(prototypeOf("CSSStyleDeclaration"), "setProperty", at(1, mapCss));
  hookSetters(prototypeOf("CSSStyleDeclaration"), "cssText", mapCss);

  // Chromium has no setters to hook for these, but takes new ones.
  const IMAGE_PROPERTIES = "background background-image border-image border-image-source content cursor list-style " +
    "list-style-image mask mask-image -webkit-mask -webkit-mask-image";
  for (const property of IMAGE_PROPERTIES.split(" ")) {
    for (const name of [property, property.replace(/^-/, "").replace(/-(.)/g, (_, letter) => letter.toUpperCase())]) {
      Object.defineProperty(Object.getPrototypeOf(scope.document.documentElement.style), name, {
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
}
