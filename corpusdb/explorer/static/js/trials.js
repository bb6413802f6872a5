// The log of trials, newest first.

import { get, send } from "./api.js";
import { byId, el, empty } from "./dom.js";
import { inWords, table } from "./report.js";

export class Trials {
  /** `actions` has `load`, `run` and `hear`, which take a trial, and `canHear`. */
  constructor(actions) {
    this.actions = actions;
    this.refresh();
  }

  async refresh() {
    const { trials, lasts } = await get("trials");
    byId("trials-note").textContent = lasts
      ? ""
      : "This log ends with the explorer: the corpus is read-only or temporary.";
    byId("trials-csv").hidden = !trials.length;
    if (!trials.length) {
      return byId("trials").replaceChildren(
        empty(
          "",
          "Each mosaic is logged here with its target and settings, to comment on and to run again.",
        ),
      );
    }
    // A row that is there already stays, since its comment may be half typed.
    const rows = new Map(
      [...byId("trials").querySelectorAll("tbody tr")].map((row) => [row.trial, row]),
    );
    if (!rows.size) {
      const headings = { "#": "number", Target: "", Settings: "", Comment: "", "": "" };
      byId("trials").replaceChildren(table("trials", headings, []));
    }
    for (const trial of trials) {
      if (!rows.delete(trial.id)) byId("trials").querySelector("tbody").prepend(this.row(trial));
    }
    rows.forEach((row) => row.remove());
  }

  row(trial) {
    const { id, made_at, target_name, options, summary, comment } = trial;
    const button = (text, title, onclick) =>
      el("button", { title, "aria-label": `${text}: trial ${id}`, onclick }, text);
    const save = ({ target }) => send("PUT", `trials/${id}/comment`, { text: target.value });
    const remove = async () => {
      if (!confirm(`Delete trial ${id} and its comment?`)) return;
      await send("DELETE", `trials/${id}`);
      this.refresh();
    };
    const buttons = [
      this.actions.canHear(trial) &&
        button("Hear", "Show its result again", () => this.actions.hear(trial)),
      button("Load", "Put its target and settings in the form", () => this.actions.load(trial)),
      button("Run", "Run it again", () => this.actions.run(trial)),
      el("button", { title: "Delete", "aria-label": `Delete: trial ${id}`, onclick: remove }, "×"),
    ];
    const input = el("input", {
      value: comment,
      maxlength: 2000,
      placeholder: "How did it sound?",
      "aria-label": `Comment on trial ${id}`,
      onchange: save,
    });
    const row = el(
      "tr",
      {},
      el("td.number", { title: new Date(made_at).toLocaleString() }, String(id)),
      el("td.target.cut", { title: target_name }, target_name),
      el("td", {}, el("code", {}, options), el("p.outcome", {}, inWords(summary))),
      el("td.comment", {}, input),
      el("td.number", {}, el("span.joined", {}, buttons)),
    );
    return Object.assign(row, { trial: id });
  }
}
