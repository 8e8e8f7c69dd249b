// The Settings panel, in sections. To add one, add its line.

import type { ComponentType } from "preact";
import { ReadOnlyNotice } from "../actions";
import { ControllerSection } from "../loop/ControllerSection";
import { SourceSection } from "../loop/SourceSection";
import type { View } from "../view";
import { Deletion } from "./Deletion";
import { Options } from "./Options";

const SECTIONS: { title: string; purpose: string; Body: ComponentType<View> }[] = [
  {
    title: "Options",
    purpose: "How this network is planned. An empty field follows the service’s default.",
    Body: Options,
  },
  { title: "Source", purpose: "Pull the traffic from Prometheus, and plan each pull.", Body: SourceSection },
  { title: "Controller", purpose: "Webhooks tell it of each new plan, and it reports back.", Body: ControllerSection },
  { title: "Delete", purpose: "Remove this network from the service.", Body: Deletion },
];

export const Settings = (view: View) => (
  <>
    <ReadOnlyNotice to="change these settings" />
    {SECTIONS.map(({ title, purpose, Body }) => (
      <section key={title} class="section" aria-label={title}>
        <header>
          <h2>{title}</h2>
          <p class="muted">{purpose}</p>
        </header>
        <div>
          <Body {...view} />
        </div>
      </section>
    ))}
  </>
);
