import { Notice } from "../parts";
import type { Diagnosis } from "../types";

/** Says why a grown network has no plan. That network is not the live one, so its fixes cannot be tried as what-ifs. */
export const NoPlanNotice = ({ title, diagnosis }: { title: string; diagnosis?: Diagnosis | null }) => (
  <Notice tone="bad" title={title}>
    {diagnosis?.message}
    <ul class="fixes">
      {diagnosis?.fixes?.map(({ description }) => (
        <li key={description}>{description}</li>
      ))}
    </ul>
  </Notice>
);
