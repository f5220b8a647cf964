<template>
  <div class="wl-card wl-plot" :id="'wl-plot-' + plot.key">
    <h3>{{ plot.title }}</h3>
    <div class="wl-key">
      <span v-for="line in plot.lines.slice().reverse()" :key="line.name">
        <i class="wl-stroke" :style="{ borderTop: `3px ${line.dashed ? 'dashed' : 'solid'} ${line.colour}` }"></i>{{ line.name }}
      </span>
    </div>
    <!-- Places are in per cent, so the plot fills any window while its text keeps its size. -->
    <div class="wl-axes" :style="{ marginLeft: margin }">
      <svg role="img" :aria-label="plot.title">
        <rect class="wl-past" height="100%" :width="x(now)" />
        <g v-for="[level, text] in plot.levels">
          <line class="wl-grid" x2="100%" :y1="y(level)" :y2="y(level)" />
          <text x="-8" :y="y(level)" dy="0.35em" text-anchor="end">{{ text }}</text>
        </g>
        <text v-for="mark in plot.marks" :x="x(mark)" y="100%" dy="1.3em" text-anchor="middle">{{ mark }}</text>
        <text x="50%" y="100%" dy="2.4em" text-anchor="middle">End of season</text>
        <g v-for="line in plot.lines" :data-line="line.name" :stroke="line.colour" :fill="line.dashed ? 'white' : line.colour"
           :stroke-width="line.dashed ? 1.5 : 3">
          <line v-for="(end, i) in line.points.slice(1)" :stroke-dasharray="line.dashed ? '5 4' : null"
                :x1="x(line.points[i][0])" :y1="y(line.points[i][1])" :x2="x(end[0])" :y2="y(end[1])" />
          <circle v-for="point in line.points" :cx="x(point[0])" :cy="y(point[1])" :r="radius(line)" />
        </g>
      </svg>
    </div>
  </div>
</template>

<script>
module.exports = {
  computed: {
    margin() { return `${0.5 * Math.max(...this.plot.levels.map((level) => level[1].length)) + 0.7}em`; },
  },
  methods: {
    x(season) { return `${(100 * season) / this.plot.seasons}%`; },
    y(value) {
      const low = this.plot.levels[0][0], high = this.plot.levels[this.plot.levels.length - 1][0];
      return `${(100 * (high - value)) / (high - low)}%`;
    },
    radius(line) { return this.plot.seasons === 1 ? (line.dashed ? 7 : 4) : this.plot.seasons > 30 ? 1 : 2.5; },
  },
};
</script>
