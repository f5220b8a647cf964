<template>
  <div class="wl-head">
    <div class="wl-counts">
      <div v-for="count in counts" :key="count.key" class="wl-card">
        <small>{{ count.label }}</small>
        <b :id="'wl-' + count.key">{{ count.value }}</b> <span>{{ count.of }}</span>
      </div>
    </div>
    <p id="wl-message">{{ message }}</p>
  </div>
</template>
