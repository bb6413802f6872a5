// The ordered ranges of the sieve method, each written NAME:WIDTH or NAME:WIDTH@OFFSET.

import { el } from "./dom.js";

const SUGGESTED = ["centroid", "rms", "rolloff", "pitch"];

export function rangesField(option, descriptors) {
  const list = el("div");
  const controls = (row) => [...row.querySelectorAll("select, input")];

  function row(text) {
    const [, name, width, offset] = text.match(/^([^:]*):?([^@]*)@?(.*)$/);
    const choices = descriptors.map((each) => new Option(each, each, false, each === name));
    const raise = () => {
      element.previousSibling?.before(element);
      up.focus();
    };
    const up = el(
      "button",
      { "aria-label": "Apply earlier", title: "Apply earlier", onclick: raise },
      "↑",
    );
    const remove = () => {
      element.remove();
      add.focus();
    };
    const element = el(
      "div.range",
      {},
      el("select", { "aria-label": "Descriptor" }, choices),
      "±",
      el("input", { "aria-label": "Width", title: "Like 10%, 20Hz or 3dB", value: width }),
      "at",
      el("input", {
        "aria-label": "Offset",
        title: "Like 90% or -6dB",
        value: offset,
        placeholder: "100%",
      }),
      el(
        "span.joined",
        {},
        up,
        el("button", { "aria-label": "Remove the range", onclick: remove }, "×"),
      ),
    );
    return element;
  }

  function append() {
    const used = [...list.children].map((each) => controls(each)[0].value);
    list.append(row(`${SUGGESTED.find((name) => !used.includes(name)) ?? descriptors[0]}:10%`));
    controls(list.lastChild)[0].focus();
  }

  const add = el("button", { onclick: append }, "Add a range");
  const read = () =>
    [...list.children].map((each) => {
      const [name, width, offset] = controls(each).map((control) => control.value.trim());
      return `${name}:${width}${offset && `@${offset}`}`;
    });
  const write = (texts = [`${SUGGESTED[0]}:10%`]) => list.replaceChildren(...texts.map(row));
  write();
  return {
    element: el("div.field.ranges", {}, el("span", {}, option.label), el("div", {}, list, add)),
    read,
    write,
  };
}
