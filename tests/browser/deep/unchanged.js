// It is sent so that the module leaves it, like a script from a CDN.
window.unchangedPath = location.pathname;
