<template>
  <div class="wl-card wl-map" :class="{ choosing: chosen !== null }">
    <!-- Three layers, so that a moving boat does not make the browser draw the lakes and names again. -->
    <div id="wl-map" :style="{ fontSize: atlas.font + 'px' }">
      <svg :viewBox="box">
        <marker id="wl-arrow" viewBox="0 0 10 10" refX="8" refY="5" markerWidth="6" markerHeight="6" orient="auto">
          <path d="M0 0L10 5L0 10z" />
        </marker>
        <path class="wl-road" :d="atlas.roads.map((road) => `M${road.join(' ')}`).join('')" />
        <path class="wl-arrival" :d="scene.arrivals.map(shoreToShore).join('')" />
        <path v-for="pair in scene.infections" class="wl-infection" :d="shoreToShore(pair)" marker-end="url(#wl-arrow)" />
        <rect v-for="town in atlas.towns" class="wl-town" :x="town.x - town.r" :y="town.y - town.r"
              :width="2 * town.r" :height="2 * town.r" rx="3"><title>{{ town.name }}</title></rect>
        <circle v-for="(lake, i) in atlas.lakes" class="wl-lake" :class="look(i)" :cx="lake.x" :cy="lake.y" :r="lake.r"
                @click="choose(i)"><title>{{ lake.name }}: {{ scene.lakes[i].story }}</title></circle>
      </svg>
      <svg :viewBox="box" class="wl-boats">
        <path ref="out" id="wl-boats-out" :stroke-width="boatSize" />
        <path ref="outline" :stroke-width="2.2 * boatSize + 6" />
        <path ref="carrier" id="wl-boats-carrying" :stroke-width="2.2 * boatSize" />
      </svg>
      <svg :viewBox="box" text-anchor="middle">
        <template v-for="(lake, i) in atlas.lakes">
          <text v-if="lake.label" class="wl-name" :x="lake.label.x" :y="lake.label.y">{{ lake.label.text }}</text>
          <text v-if="scene.lakes[i].fee" class="wl-fee" :x="lake.x" :y="lake.y">{{ scene.lakes[i].fee }}</text>
        </template>
        <template v-for="town in atlas.towns">
          <text v-if="town.label" class="wl-name town" :x="town.label.x" :y="town.label.y">{{ town.label.text }}</text>
        </template>
        <g :transform="`translate(20 ${atlas.size[1] - 14})`" class="wl-scale">
          <path v-if="atlas.scale.length" :d="`M0 -7V0H${atlas.scale.length}V-7`" />
          <text :x="atlas.scale.length + 8" font-size="18" text-anchor="start">{{ atlas.scale.text }}</text>
        </g>
      </svg>
    </div>
    <div class="wl-key">
      <span><i class="clean"></i>Clean</span>
      <span><i class="clean exposed"></i>Reached</span>
      <span><i class="invaded"></i>Invaded</span>
      <span><i class="boat"></i>Boat{{ scene.every > 1 ? ` (1 in ${scene.every} drawn)` : "" }}</span>
      <span><i class="carrier"></i>Carrier</span>
      <span><i class="town"></i>Town</span>
      <span><b class="arrival">╌</b> Arrival</span>
      <span><b>→</b> Invasion</span>
    </div>
  </div>
</template>

<script>
const LONGEST_GLIDE_MS = 400;

module.exports = {
  computed: {
    box() { return `0 0 ${this.atlas.size.join(" ")}`; },
    boatSize() { return this.scene.boats.length <= 40 ? 16 : 7.5; },
  },
  watch: {
    frame() { this.acknowledge(); },
    scene(now, before) { this.sail(before.boats.length === now.boats.length ? before.boats : now.boats, now.boats); },
  },
  mounted() {
    this.sail(this.scene.boats, this.scene.boats);
    this.acknowledge();
  },
  methods: {
    acknowledge() {
      const frame = this.frame;
      requestAnimationFrame(() => this.drawn(frame));
    },
    // Boats glide for half the time since the last frame, so they are seen at the lakes at any speed of play.
    sail(from, to) {
      const start = performance.now(), still = matchMedia("(prefers-reduced-motion: reduce)").matches;
      const duration = still ? 0 : Math.min(LONGEST_GLIDE_MS, (start - (this.sailedAt || 0)) / 2);
      this.sailedAt = start;
      const advance = () => {
        if (this.sailedAt !== start || !this.$refs.out) return;
        const left = duration > 60 ? Math.max(0, 1 - (performance.now() - start) / duration) : 0;
        this.drawBoats(from, to, left * left);
        if (left) requestAnimationFrame(advance);
      };
      advance();
    },
    // A boat is a stroke of no length with round ends, so one path draws hundreds.
    drawBoats(from, to, left) {
      const paths = { out: "", carrier: "", home: "" };
      to.forEach(([x, y, state], i) => {
        const [oldX, oldY, oldState] = from[i], goingHome = left && state === "home" && oldState !== "home";
        paths[goingHome ? "out" : state] += `M${x + (oldX - x) * left} ${y + (oldY - y) * left}h0`;
      });
      for (const [x, y] of this.scene.more_carriers) paths.carrier += `M${x} ${y}h0`;
      this.$refs.out.setAttribute("d", paths.out);
      this.$refs.outline.setAttribute("d", paths.carrier);
      this.$refs.carrier.setAttribute("d", paths.carrier);
    },
    look(i) {
      const lake = this.scene.lakes[i];
      return { invaded: lake.invaded, new: lake.new, exposed: lake.exposed, closed: lake.fee === "closed", chosen: i === this.chosen };
    },
    shoreToShore(pair) {
      const from = this.atlas.lakes[pair[0]], to = this.atlas.lakes[pair[1]];
      const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
      const along = (distance) => `${from.x + ((to.x - from.x) * distance) / length} ${from.y + ((to.y - from.y) * distance) / length}`;
      return `M${along(from.r)}L${along(length - to.r - 4)}`;
    },
  },
};
</script>
