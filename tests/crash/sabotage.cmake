# cmake -DFROM=source -DTO=copy -P sabotage.cmake
# Copies a source of the core, with the switches of sabotage.h put in. If the line that a switch
# belongs to has changed, the switch does nothing, and its test fails.
file(READ ${FROM} text)

macro(sabotage line altered)
  string(REPLACE "${line}" "${altered}" text "${text}")
endmacro()

sabotage("pending_depends_on_.include(depends_on)"
  "if (sabotage != Sabotage::commit_without_data_flush) pending_depends_on_.include(depends_on)")
sabotage("latest_sequence_ <= durable_sequence_) return action()"
  "latest_sequence_ <= durable_sequence_ || sabotage == Sabotage::reuse_early) return action()")
sabotage("if (order == Order::kept) batch"
  "if (order == Order::kept && sabotage != Sabotage::names_overtake) batch")
sabotage("if (demand.growth == Growth::none) return"
  "if (sabotage == Sabotage::admit_every_release && demand.intent == Intent::release)
    return demand.nodes <= std::max<uint64_t>(room, 24);
  if (demand.growth == Growth::none) return")
sabotage("data |= first_writes_"
  "if (sabotage != Sabotage::moves_skip_first_writes) data |= first_writes_")
sabotage("data |= zeroed_in"
  "if (sabotage != Sabotage::moves_skip_zeroed_blocks_early) data |= zeroed_in")
sabotage("const bool unclean = "
  "const bool unclean = sabotage != Sabotage::trust_both_copies && ")

sabotage(".dirty.contains(subpages)) {"
  ".dirty.contains(subpages) || (sabotage == Sabotage::overwrite_clean_subpages &&
    table_.packed().of(range.extent).present.contains(subpages))) {")
sabotage("return unsettled_work(extent, subpages, &Unsettled::were_clean)"
  "if (sabotage == Sabotage::write_home_at_once) return {};
  return unsettled_work(extent, subpages, &Unsettled::were_clean)")
sabotage("source == Source::home ? devices.mark()"
  "source == Source::home && sabotage != Sabotage::pack_unflushed_data ? devices.mark()")

file(WRITE ${TO} "#include \"tests/crash/sabotage.h\"\n#line 1 \"${FROM}\"\n${text}")
