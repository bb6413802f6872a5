// The fields of a synthesis, built from the server's declaration of its options.

import { el } from "./dom.js";
import { rangesField } from "./ranges.js";

export class Form {
  constructor(options, descriptors) {
    this.element = el("div.fields");
    this.fields = new Map();
    const groups = {};
    for (const option of options) {
      const field = { option, ...(MAKERS[option.kind] ?? textField)(option, descriptors) };
      field.element.title = option.help;
      this.fields.set(option.name, field);
      if (option.group)
        groups[option.group] ??= el("fieldset", {}, el("legend", {}, el("h2", {}, option.group)));
      (groups[option.group] ?? this.element).append(field.element);
    }
    this.element.append(...Object.values(groups));
  }

  /** Shows only the options that this method of mosaicing takes. */
  suit(method) {
    for (const { element, option } of this.fields.values())
      element.hidden = !option.methods.includes(method);
    for (const group of this.element.querySelectorAll("fieldset")) {
      group.hidden = !group.querySelector("label:not([hidden])");
    }
  }

  /** What stands in the fields that are shown. */
  typed() {
    const shown = [...this.fields].filter(([, { element }]) => !element.hidden);
    return Object.fromEntries(shown.map(([name, field]) => [name, field.read()]));
  }

  /** Sets the `names` (by default all) to what `settings` has, or else to their defaults. */
  fill(settings, names = this.fields.keys()) {
    for (const name of names) this.fields.get(name).write(settings[name]);
  }
}

const labelled = ({ label }, control) => el("label.field", {}, el("span", {}, label), control);

function textField(option) {
  const input = el("input", {
    name: option.name,
    placeholder: option.example,
    spellcheck: "false",
    autocomplete: "off",
  });
  return {
    element: labelled(option, input),
    read: () => input.value,
    write: (value) => (input.value = asText(value)),
  };
}

function asText(value = "") {
  if (Array.isArray(value)) return value.join(" ");
  return typeof value === "object"
    ? asText(Object.entries(value).map((pair) => pair.join("=")))
    : String(value);
}

const MAKERS = {
  ranges: rangesField,

  /** The first choice is the default. It is left unsaid, unless it is the method. */
  choice(option) {
    const select = el(
      "select",
      { name: option.name },
      option.choices.map((choice) => new Option(choice)),
    );
    const write = (value = option.choices[0]) => {
      if (![...select.options].some((each) => each.value === value)) select.add(new Option(value));
      select.value = value;
    };
    const read = () => (select.selectedIndex || option.name === "method" ? select.value : "");
    return { element: labelled(option, select), read, write };
  },

  switch(option) {
    const box = el("input", { type: "checkbox", name: option.name });
    const write = (value) => (box.checked = Boolean(value));
    return { element: el("label.switch", {}, box, option.label), read: () => box.checked, write };
  },
};
