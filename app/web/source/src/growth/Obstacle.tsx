import { Notice } from "../parts";
import type { Diagnosis } from "../types";

/** A diagnosis of a network that is not the live one, so that its fixes cannot be tried as what-ifs. */
export const Obstacle = ({ title, diagnosis }: { title: string; diagnosis?: Diagnosis | null }) => (
  <Notice tone="bad" title={title}>
    {diagnosis?.message}
    <ul class="fixes">
      {diagnosis?.fixes?.map(({ description }) => (
        <li key={description}>{description}</li>
      ))}
    </ul>
  </Notice>
);
