// Keeps the page and its cookies under the prefix.

if (isNewPage) {
  hookSetters(prototypeOf("Document"), "cookie", forText((text) =>
    text.replace(/(;\s*path\s*=\s*)(\/[^;\s]+)/i, (_, start, path) => start + mapInPlace(path))
  ));

  hook(scope, "open", at(0, mapUrl));
  hook(prototypeOf("History"), "pushState replaceState", at(2, mapUrl));
  hook(prototypeOf("Navigation"), "navigate", at(0, mapUrl));

  // Nothing on `location` can be hooked, so a navigation that leaves the prefix is cancelled and made again.
  if (scope.navigation) {
    // Taken before a deep mount hooks it.
    const readUrl = getterOf(prototypeOf("NavigationDestination"), "url");
    scope.navigation.addEventListener("navigate", (/** @type {any} */ event) => {
      const url = readUrl && readUrl.call(event.destination);
      const link = event.sourceElement && event.sourceElement.getAttribute("href");
      // A link that is still absolute was not the application's own when the page was written.
      const isMeant = event.destination.sameDocument || event.formData || /^(https?:)?\/\//i.test(link || "");
      if (!/push|replace/.test(event.navigationType)) return;
      if (isMeant || !event.cancelable || mapUrl(url) === url) {
        reportIfOutside("a navigation to", url, remedyFor("navigation"));
        return;
      }
      event.preventDefault();
      event.stopImmediatePropagation();
      scope.location[event.navigationType === "replace" ? "replace" : "assign"](mapUrl(url));
    });
  }
}
