// An alarm that flashes and sounds until it is acknowledged, and again for anything new.
import { byId } from "./dom.js";

const BEEP_EVERY_MS = 2500;

export class Alarm {
  #causes = [];
  #acknowledged = new Set();
  #audio = null;

  constructor() {
    byId("acknowledge").addEventListener("click", () => {
      this.#acknowledged = new Set(this.#causes);
      this.update(this.#causes);
    });
    // Browsers allow sound only after a touch.
    addEventListener("pointerdown", () => (this.#audio ??= new AudioContext()));
    setInterval(() => this.#beep(), BEEP_EVERY_MS);
  }

  get canSound() {
    return this.#audio !== null;
  }

  /** `causes` name all that is now alarming. One that ends and comes back is new again. */
  update(causes) {
    this.#causes = causes;
    this.#acknowledged = new Set(causes.filter((each) => this.#acknowledged.has(each)));
    byId("acknowledge").hidden = causes.length === this.#acknowledged.size;
  }

  #beep() {
    if (!this.#audio || byId("acknowledge").hidden) return;
    const tone = new OscillatorNode(this.#audio, { frequency: 880 });
    tone.connect(new GainNode(this.#audio, { gain: 0.2 })).connect(this.#audio.destination);
    tone.start();
    tone.stop(this.#audio.currentTime + 0.25);
  }
}
