// Fills the form from a study or a price list, and saves it as a study.

import { useRef, useState } from "preact/hooks";
import { messageOf, networkPath, request, saveJson } from "../api";
import { takeFiles } from "../FilePicker";
import { counted } from "../format";
import { whereFileBelongs } from "../misplacedFiles";
import { Notice, type Tone } from "../parts";
import type { Study, Upgrade } from "../types";
import type { View } from "../view";
import { draftOf, exampleFor, studyOf } from "./draft";
import { offerOf } from "./offers";

export function StudyFiles({ network, growth: { draft, edit, today } }: View) {
  const picker = useRef<HTMLInputElement>(null);
  const [news, setNews] = useState<{ tone: Tone; title: string; text: string }>();
  const example = exampleFor(today);

  function takeStudy(study: Study, title: string) {
    edit(draftOf(study, today.snapshot));
    const text = `${counted(study.periods.length, "period")} and ${counted(study.upgrades?.length ?? 0, "upgrade")}.`;
    setNews({ tone: "good", title, text });
  }

  async function load(file: File) {
    const title = `${file.name}:`;
    const read = async (route: string) =>
      (await request(`${networkPath(network.name)}/growth/${route}`, { method: "POST", body: file })).json();
    try {
      const isJson = /\.json$/i.test(file.name) || /^\s*\{/.test(await file.slice(0, 100).text());
      if (isJson) return takeStudy(await read("check"), title);
      const { upgrades, notes }: { upgrades: Upgrade[]; notes: string[] } = await read("prices");
      edit({ offers: upgrades.map(offerOf) });
      setNews({
        tone: "good",
        title,
        text: [`${counted(upgrades.length, "upgrade")}, in place of the form’s.`, ...notes].join("\n"),
      });
    } catch (error) {
      const misplaced = await whereFileBelongs(file, ["study", "prices"]).catch(() => undefined);
      setNews({ tone: "bad", title, text: [misplaced, messageOf(error)].filter(Boolean).join("\n") });
    }
  }

  return (
    <>
      <div class="buttons">
        {example && (
          <button type="button" class="small" onClick={() => takeStudy(example, "The example study:")}>
            Use the example study
          </button>
        )}
        <button type="button" class="small" onClick={() => picker.current?.click()}>
          Load a study or a price list
        </button>
        <input ref={picker} type="file" hidden onChange={({ currentTarget }) => takeFiles(currentTarget).map(load)} />
        <button
          type="button"
          class="small"
          onClick={() => saveJson(studyOf(draft, today), `${network.name}.study.json`, 2)}
        >
          Save the study
        </button>
      </div>
      {news && (
        <Notice tone={news.tone} title={news.title}>
          {news.text}
        </Notice>
      )}
    </>
  );
}
