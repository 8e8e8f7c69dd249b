import { useState } from "preact/hooks";
import { download, messageOf, saveJson } from "../api";
import { Notice } from "../parts";
import type { GrowthJob } from "../types";

/** The buttons that save a runway or a schedule of purchases. `name` is the files' name, without an ending. */
export function Downloads({ job, name }: { job: GrowthJob; name: string }) {
  const [error, setError] = useState<string>();
  const saveCsv = () =>
    download(`v1/jobs/${job.id}/purchases`, `${name}.csv`).catch((cause) => setError(messageOf(cause)));
  return (
    <>
      <div class="buttons">
        <button type="button" class="small" onClick={saveCsv}>
          Save as CSV
        </button>
        <button type="button" class="small" onClick={() => saveJson(job.growth, `${name}.json`)}>
          Save as JSON
        </button>
      </div>
      {error && <Notice tone="bad">{error}</Notice>}
    </>
  );
}
