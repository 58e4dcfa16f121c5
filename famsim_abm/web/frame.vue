<template>
  <button type="button" class="famsim-close" @click="close">Close the controls</button>
</template>

<script>
// Solara's bar and Mesa's buttons take no arguments for names, or for a narrow screen.
module.exports = {
  mounted() {
    document.documentElement.lang = "en";
    const viewport = document.querySelector("meta[name=viewport]");
    if (viewport) viewport.content = "width=device-width, initial-scale=1"; // Solara forbids zooming
    this.drawer = this.$el.closest("nav");
    if (!this.drawer) return;
    this.changes = new MutationObserver(this.nameButtons);
    const everything = { subtree: true, childList: true, characterData: true };
    this.changes.observe(this.drawer, { ...everything, attributeFilter: ["class"] });
    this.drawer.addEventListener("click", this.showTheRun);
    setTimeout(() => {
      this.nameButtons();
      if (this.coversThePage()) this.close();
    });
  },
  beforeDestroy() {
    if (!this.drawer) return;
    this.changes.disconnect();
    this.drawer.removeEventListener("click", this.showTheRun);
  },
  methods: {
    isOpen() {
      return this.drawer.classList.contains("v-navigation-drawer--open");
    },
    coversThePage() {
      return this.isOpen() && this.drawer.classList.contains("v-navigation-drawer--is-mobile");
    },
    close() {
      let drawer = this.drawer.__vue__;
      while (!("isActive" in drawer)) drawer = drawer.$children[0];
      drawer.isActive = false;
    },
    showTheRun(event) {
      const button = event.target.closest(".v-btn");
      if (button && this.coversThePage()) this.close();
      // A refusal, and the notes on a new run, stand at the top.
      if (button?.textContent.trim() === "Reset") {
        document.querySelector(".famsim-top")?.scrollIntoView({ block: "end" });
      }
    },
    nameButtons() {
      this.drawer.setAttribute("aria-label", "Controls");
      for (const button of document.querySelectorAll("header .v-btn--icon")) {
        const isMenu = button.matches(".v-app-bar__nav-icon");
        button.setAttribute("aria-label", isMenu ? "Menu of controls" : "Theme: light, dark or automatic");
        if (isMenu) button.setAttribute("aria-expanded", this.isOpen());
      }
      for (const button of this.drawer.querySelectorAll(".v-btn")) {
        const sign = button.textContent.trim();
        const name = { "▶": "Play", "❚❚": "Pause" }[sign];
        if (name) button.setAttribute("aria-label", `${name} ${sign}`);
      }
    },
  },
};
</script>
