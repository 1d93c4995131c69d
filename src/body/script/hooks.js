// Ways to step in before a built-in. A proxy keeps a function's name, length and properties, and `instanceof`.

/** @param {string} name */
const prototypeOf = (name) => scope[name] && scope[name].prototype;

/**
 * Changes the arguments of functions or constructors before they run.
 * @param {any} owner
 * @param {string} names
 * @param {Change} change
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
 * @returns {Change}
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
