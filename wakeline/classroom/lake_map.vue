<template>
  <div class="wl-card wl-map" :class="{ choosing: chosen !== null }" :style="{ '--glide': glide + 'ms' }">
    <svg id="wl-map" :viewBox="`0 0 ${atlas.size[0]} ${atlas.size[1]}`" :font-size="atlas.font" text-anchor="middle">
      <marker id="wl-arrow" viewBox="0 0 10 10" refX="8" refY="5" markerWidth="6" markerHeight="6" orient="auto">
        <path d="M0 0L10 5L0 10z" />
      </marker>
      <path class="wl-road" :d="atlas.roads.map((road) => `M${road.join(' ')}`).join('')" />
      <path v-for="pair in scene.infections" class="wl-infection" :d="shoreToShore(pair)" marker-end="url(#wl-arrow)" />
      <path v-for="pair in scene.landings" class="wl-landing" :d="shoreToShore(pair)" />
      <rect v-for="town in atlas.towns" class="wl-town" :x="town.x - town.r" :y="town.y - town.r"
            :width="2 * town.r" :height="2 * town.r" rx="3"><title>{{ town.name }}</title></rect>
      <circle v-for="(lake, i) in atlas.lakes" class="wl-lake" :class="look(i)" :cx="lake.x" :cy="lake.y" :r="lake.r"
              @click="choose(i)"><title>{{ lake.name }}: {{ scene.lakes[i].story }}</title></circle>
      <circle v-for="(boat, i) in scene.boats" :key="'boat' + i" class="wl-boat" :class="boat[2]"
              :r="boatSize * (boat[2] === 'carrier' ? 2.2 : 1)" :style="{ transform: `translate(${boat[0]}px, ${boat[1]}px)` }" />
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
    <div class="wl-key">
      <span><i class="clean"></i>Clean</span>
      <span><i class="clean exposed"></i>Reached by a carrier</span>
      <span><i class="invaded"></i>Invaded</span>
      <span><i class="boat"></i>Boat{{ scene.every > 1 ? ` (1 in ${scene.every} drawn)` : "" }}</span>
      <span><i class="carrier"></i>Carrier</span>
      <span><i class="town"></i>Home</span>
      <span><b>→</b> Infected</span>
    </div>
  </div>
</template>

<script>
module.exports = {
  computed: {
    boatSize() { return this.scene.boats.length <= 40 ? 8 : 3.6; },
  },
  methods: {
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
