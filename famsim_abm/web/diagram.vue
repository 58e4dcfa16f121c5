<template>
  <div class="famsim-cards" :class="subject ? 'famsim-tree' : 'diagram'">
    <div class="famsim-zoom" role="group" aria-label="Zoom">
      <button type="button" aria-label="Zoom out" @click="zoomBy(1 / 1.3)">−</button>
      <button type="button" aria-label="Zoom in" @click="zoomBy(1.3)">+</button>
      <button type="button" @click="fit">Fit</button>
    </div>
    <div ref="frame" class="famsim-frame" role="group" :aria-label="name" tabindex="0"
      @click="open" @keydown.enter="open" @keydown.space="open"
      @wheel="wheel" @touchstart.passive="pinch" @touchmove="pinch">
      <div ref="sheet" :style="{ width: width * scale + 'px' }" v-html="svg"></div>
    </div>
  </div>
</template>

<script>
module.exports = {
  // Until the visitor zooms, the picture fits its frame, though never below a size that can be read.
  data: () => ({ zoom: null, room: 0 }),
  computed: {
    fitting() {
      return Math.min(this.room / this.width, this.subject ? 1 : 1.25);
    },
    scale() {
      return this.zoom === "fit" ? this.fitting : this.zoom || Math.max(this.fitting, 0.8);
    },
  },
  mounted() {
    this.resizing = new ResizeObserver(() =>
      requestAnimationFrame(() => (this.room = this.$refs.frame ? this.$refs.frame.clientWidth : 0))
    );
    this.resizing.observe(this.$refs.frame);
    this.centre();
  },
  beforeDestroy() {
    this.resizing.disconnect();
  },
  watch: {
    subject: "centre",
    width: "centre",
    svg() {
      // A step replaces the cards, and would drop the keyboard's place among them.
      const focused = document.activeElement.dataset.person;
      if (focused) this.$nextTick(() => this.focus(this.card(focused) || this.$refs.frame));
    },
  },
  methods: {
    card(person) {
      return this.$el.querySelector(`[data-person="${person}"]`);
    },
    focus(element) {
      if (document.activeElement === document.body) element.focus({ preventScroll: true });
    },
    open(event) {
      const card = event.target.closest("[data-person][role=button]");
      if (!card) return;
      event.preventDefault();
      this.choose(card.dataset.person);
    },
    fit() {
      this.zoom = "fit";
    },
    zoomBy(factor) {
      const frame = this.$refs.frame;
      const [across, down] = [frame.clientWidth / 2, frame.clientHeight / 2];
      const x = (frame.scrollLeft + across) / frame.scrollWidth;
      const y = (frame.scrollTop + down) / frame.scrollHeight;
      this.zoom = Math.min(Math.max(this.scale * factor, Math.min(this.fitting, 0.3)), 4);
      this.$nextTick(() => frame.scrollTo(x * frame.scrollWidth - across, y * frame.scrollHeight - down));
    },
    wheel(event) {
      if (!event.ctrlKey) return; // a pinch on a touchpad comes as this, too
      event.preventDefault();
      this.zoomBy(Math.exp(-Math.max(-25, Math.min(event.deltaY, 25)) / 100));
    },
    pinch(event) {
      if (event.touches.length !== 2) return;
      const [one, other] = event.touches;
      const apart = Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
      if (event.type === "touchmove" && this.apart) {
        if (event.cancelable) event.preventDefault();
        this.zoomBy(apart / this.apart);
      }
      this.apart = apart;
    },
    centre() {
      // After the other values of the same update have arrived, and been laid out.
      setTimeout(() => {
        const [frame, card] = [this.$refs.frame, this.card(this.subject)];
        if (!frame || !card) return;
        const [inner, outer] = [card, frame].map((element) => element.getBoundingClientRect());
        frame.scrollLeft += inner.left - outer.left - (outer.width - inner.width) / 2;
        frame.scrollTop += inner.top - outer.top - (outer.height - inner.height) / 2;
        this.focus(card);
      }, 100);
    },
  },
};
</script>
