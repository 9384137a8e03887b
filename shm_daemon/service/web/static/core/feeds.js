// Keeps answers of the daemon fresh, at a pace that it can afford.

import { redraw } from "./dom.js";

const REST = 10; // A feed waits at least this many times as long as its answer took,
const LONGEST_REST_SECONDS = 20; // but no longer than this.
const RETRY_SECONDS = 2;
const running = new Set();

export class Feed {
  value = null;
  error = null;
  #timer;
  #asked = 0;

  // Only an `urgent` feed goes on while the tab is hidden, and never slows down.
  constructor(load, seconds, { urgent = false } = {}) {
    Object.assign(this, { load, seconds, urgent });
    running.add(this);
    queueMicrotask(() => this.refresh());
  }

  // `load` is given the `query`.
  async refresh(query = {}) {
    clearTimeout(this.#timer);
    this.#timer = null;
    if (!running.has(this) || (document.hidden && this.value && !this.urgent)) return;
    const [asked, began] = [++this.#asked, performance.now()];
    const outcome = await this.load(query).then(
      (value) => ({ value, error: null }),
      (error) => ({ error }),
    );
    if (asked !== this.#asked) return; // A newer question is under way.
    Object.assign(this, outcome);
    const rest = this.urgent ? 0 : Math.min(LONGEST_REST_SECONDS, (REST * (performance.now() - began)) / 1000);
    this.#timer = setTimeout(() => this.refresh(), 1000 * Math.max(rest, this.error ? RETRY_SECONDS : this.seconds));
    redraw();
  }

  // For a tab that is shown again. A slow feed is costly, so it keeps its pace.
  resume() {
    if (this.#timer === null || this.seconds <= LONGEST_REST_SECONDS) this.refresh();
  }

  close() {
    running.delete(this);
  }
}

// What one view has open.
export class Scope {
  #owned = [];

  own(closable) {
    this.#owned.push(closable);
    return closable;
  }

  feed(load, seconds) {
    return this.own(new Feed(load, seconds));
  }

  errors() {
    return this.#owned.map((one) => one.error).filter(Boolean);
  }

  // A view's first feed has its present state, and the others only details.
  hasFailed() {
    return Boolean(this.#owned[0].error);
  }

  close() {
    this.#owned.forEach((one) => one.close());
  }
}

// After a change, which an answer that the daemon reuses would not show yet.
export const refreshAll = () => running.forEach((feed) => feed.refresh({ fresh: 1 }));

document.addEventListener("visibilitychange", () => {
  if (document.hidden) return;
  redraw();
  running.forEach((feed) => feed.resume());
});
