// The samples around an alarm's worst peak.

import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { Scope } from "../core/feeds.js";
import { moment, partName, words } from "../core/format.js";
import { sampleChart } from "../component/samples.js";
import { Chart } from "../widgets/chart.js";
import { openDialog, toast } from "../widgets/dialog.js";
import { button, note } from "../widgets/layout.js";

export const hasWaveform = (alarm) => alarm.peak_time != null && alarm.limit != null && alarm.severity === "critical";

export async function showWaveform({ wec, component, kind }) {
  let worst, detail;
  try {
    [{ worst }, detail] = await Promise.all([
      get("api/v1/alarms/waveforms", { wec, component, kind, limit: 1 }),
      get("page/samples", { wec, component }),
    ]);
  } catch (error) {
    return toast(error.message);
  }
  if (!worst) return toast("No waveform is kept for it yet. It comes a few seconds after the peak.");
  const scope = new Scope();
  const charts = Object.keys(worst.signals).map((name) =>
    scope.own(new Chart()).show([], () => sampleChart(worst, name, detail, "waveform")),
  );
  await openDialog(
    `${words(kind)} on ${wec}, ${partName(component)}`,
    (dialog) => [
      note(
        `Around the peak of ${moment(worst.time, true)} UTC. A real event rises and falls with a wave. A spike of one sample comes from the sensor.`,
      ),
      h.div(
        { class: "row end" },
        button("Close", () => dialog.close()),
      ),
      charts,
    ],
    "wide",
  );
  scope.close();
}
