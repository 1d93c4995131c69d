fetch(new URL("/hit/worker", location.href)).then(() => postMessage(self.location.pathname));
