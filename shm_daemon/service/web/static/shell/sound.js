// The sound that calls an operator: once for news, and again and again while a critical incident is unanswered.

import { h, redraw } from "../core/dom.js";
import { icon } from "../widgets/icons.js";

const REPEAT_MS = 20_000;
const LEAST_GAP_MS = 4000;
const TONES_HZ = { critical: [880, 660, 880, 660], warning: [587, 587] };
let audio = null;
let heard = { count: 0, severity: null, time: 0 };

const isOn = () => localStorage.getItem("sound") === "on";
const isReady = () => audio?.state === "running";

function play(severity) {
  TONES_HZ[severity].forEach((frequency, index) => {
    const start = audio.currentTime + 0.22 * index;
    const [tone, volume] = [new OscillatorNode(audio, { frequency, type: "triangle" }), new GainNode(audio)];
    volume.gain.setValueAtTime(0.4, start);
    volume.gain.exponentialRampToValueAtTime(0.01, start + 0.2);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + 0.2);
  });
}

// `count` things wait for the operator, and the worst has this severity.
export function call(count, severity) {
  const since = Date.now() - heard.time;
  const isNews = count > heard.count || (severity === "critical" && heard.severity !== severity);
  if (!isNews) heard = { ...heard, count, severity };
  if (!count || !isOn() || !isReady()) return;
  if (isNews ? since < LEAST_GAP_MS : severity !== "critical" || since < REPEAT_MS) return;
  heard = { count, severity, time: Date.now() };
  play(severity);
}

// A browser lets a page sound only after a click or a key.
function wake() {
  if (!isOn() || isReady()) return;
  audio ??= Object.assign(new AudioContext(), { onstatechange: redraw });
  audio.resume();
}

export function soundButton() {
  const waits = isOn() && !isReady();
  const toggle = () => {
    localStorage.setItem("sound", isOn() && !waits ? "off" : "on");
    wake();
    if (isOn() && !heard.count) play("warning");
    redraw();
  };
  const title = waits ? "Click to let this tab sound" : `Sound is ${isOn() ? "on" : "off"}`;
  return h.button(
    { class: "tool", "aria-label": "Sound", "aria-pressed": isOn() && !waits, title, onclick: toggle },
    icon(isOn() && !waits ? "sound" : "muted"),
    waits && h.span({ class: "wide-only" }, "Click for sound"),
  );
}

for (const event of ["click", "keyup"]) addEventListener(event, wake);
wake();
