<template>
  <div class="famsim-cards" :class="kind" tabindex="0" @click="clicked">
    <div :style="{ minWidth: narrowest + 'px' }" v-html="svg"></div>
  </div>
</template>

<script>
module.exports = {
  mounted() {
    this.centre();
  },
  watch: {
    subject: "centre",
    narrowest: "centre",
  },
  methods: {
    clicked(event) {
      const card = event.target.closest("[data-person]");
      if (card) this.choose(card.dataset.person);
    },
    centre() {
      // After the other values of the same update have arrived, and been laid out.
      setTimeout(() => {
        const frame = this.$el;
        const card = frame.querySelector(`[data-person="${this.subject}"]`);
        if (!card) return;
        const [inner, outer] = [card, frame].map((element) => element.getBoundingClientRect());
        frame.scrollLeft += inner.left - outer.left - (outer.width - inner.width) / 2;
        frame.scrollTop += inner.top - outer.top - (outer.height - inner.height) / 2;
      }, 100);
    },
  },
};
</script>
