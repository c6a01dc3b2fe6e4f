#include "tests/mkfs/fsck/damage.h"

#include "extent/format/codec.h"
#include "extent/format/features.h"
#include "extent/packed/packed_record.h"
#include "tests/fixture/sample_volume.h"

namespace mostfs::testing {
namespace {

using Stored = std::pair<Key, std::string>;

InodeId id(const std::string& path) {
  return sample().id(path);
}

std::string in_lost_and_found(const std::string& path) {
  return fmt::format("/lost+found/#{}", raw(id(path)));
}

void set(RawVolume& volume, const Key& key, std::optional<std::string> value) {
  Changes changes;
  changes[key].value = std::move(value);
  volume.append_to_journal(changes);
}

Stored first_record(RawVolume& volume, const std::string& path, Kind kind) {
  return *volume.records().lower_bound(inode_key(id(path), kind));
}

Stored entry_named(RawVolume& volume, std::string_view name) {
  for (const auto& [key, value] : volume.records()) {
    if (key.kind == Kind::entry && value.substr(sizeof(format::Entry)) == name) return {key, value};
  }
  std::abort();
}

// Changes the structure at the start of a record's value.
template <class Structure>
void change(RawVolume& volume, Stored record, void (*edit)(Structure&)) {
  edit(*reinterpret_cast<Structure*>(record.second.data()));
  set(volume, record.first, record.second);
}

void change_inode(RawVolume& volume, const std::string& path, void (*edit)(format::Inode&)) {
  change(volume, first_record(volume, path, Kind::inode), edit);
}

void change_extent(RawVolume& volume, uint32_t extent, void (*edit)(format::Extent&)) {
  change(volume, *volume.records().find(volume_key(Kind::extent, extent)), edit);
}

void add_name(RawVolume& volume, const std::string& directory, const std::string& name,
              const std::string& target) {
  const auto type = static_cast<uint8_t>(sample().listing.files.at(target).inode.mode >> 12);
  const uint64_t position = first_name_position(name, volume.superblock().salt) + 1;
  set(volume, inode_key(id(directory), Kind::entry, position),
      std::string(format::encode(format::Entry{raw(id(target)), type})) + name);
}

void lose_node(RawVolume& volume, size_t index) {
  const NodePointer pointer = volume.nodes().at(index).pointer;
  for (const format::Cell& cell : pointer.copies) volume.scribble(cell);
}

void checkpoint(RawVolume& volume) {
  must(volume.mount());
  must(volume.unmount());
}

void clear_bit(RawVolume& volume, const format::Feature& feature) {
  Superblock superblock = volume.superblock();
  feature.remove_from(superblock);
  volume.set_superblock(superblock);
}

// The two records of the sample's packed copy, in key order.
enum class Group { partly_dirty, clean };

Stored packed_record(RawVolume& volume, Group group) {
  const std::map<Key, std::string> records = volume.records();
  return *std::next(records.lower_bound(volume_key(Kind::packed)), raw(group));
}

void resize_packed(RawVolume& volume, Group group, size_t bytes) {
  auto [key, value] = packed_record(volume, group);
  value.resize(bytes);
  set(volume, key, value);
}

void change_pieces(RawVolume& volume, Group group, void (*edit)(Piece&)) {
  const auto [key, value] = packed_record(volume, group);
  PackedRecord record = PackedRecord::decode({key, value}).value();
  std::ranges::for_each(record.pieces, edit);
  set(volume, key, record.encode());
}

// Records that do not matter are put on both sides first, so that the leaf has no extent or inode.
void lose_leaf_with_packed_records(RawVolume& volume) {
  Changes padding;
  for (uint64_t offset = 1000; offset < 1070; ++offset) {
    padding[volume_key(Kind::heat, offset)].value.emplace(format::kExtentsPerHeatRecord, '\0');
    padding[volume_key(Kind::uses, offset)].value.emplace(
        sizeof(format::Uses) + format::kUseCountBytes, '\0');
  }
  volume.append_to_journal(padding);
  checkpoint(volume);
  const Key key = packed_record(volume, Group::partly_dirty).first;
  const std::vector<RawVolume::TreeNode> nodes = volume.nodes();
  size_t leaf = nodes.size() - 1;
  while (key < nodes[leaf].node.key(0)) --leaf;
  lose_node(volume, leaf);
}

std::vector<Damage> damage_to_containers() {
  return {
      {"OneSuperblock", Fault::superblock_copy,
       [](RawVolume& v) { v.scribble(Tier::performance, format::kSuperblockOffsets[1]); }},
      {"BothSuperblocksOfADevice", Fault::superblock_copy,
       [](RawVolume& v) {
         for (const DeviceOffset at : format::kSuperblockOffsets) v.scribble(Tier::capacity, at);
       }},
      {"MarkOfDamage", Fault::marked_damaged,
       [](RawVolume& v) {
         Superblock marked = v.superblock();
         marked.state |= format::kStateDamaged;
         v.set_superblock(marked);
       }},
      {"BitOfPackedCopies", Fault::feature_bit,
       [](RawVolume& v) { clear_bit(v, format::kPackedFeature); }},
      {"BitOfTheInodeFlags", Fault::feature_bit,
       [](RawVolume& v) { clear_bit(v, format::kInodeFlagsFeature); }},
      {"JournalRecordBeforeTheLast",
       Fault::journal_gap,
       [](RawVolume& v) {
         const auto journal = v.journal();
         const uint64_t renames_the_fifo = journal[journal.size() - 2].position.block;
         v.scribble(Tier::performance, v.offset_in_journal(renames_the_fifo));
       },
       {"/pipe"},
       {"/pipe", "/fifo"}},
      {"MalformedJournalRecord", Fault::journal_gap,
       [](RawVolume& v) { v.append_to_journal(std::string("short")); }},
      {"FirstCopyOfTheRoot", Fault::node_copy,
       [](RawVolume& v) { v.scribble(v.superblock().root.copies[0]); }},
      {"SecondCopyOfALeaf", Fault::node_copy,
       [](RawVolume& v) { v.scribble(v.nodes().at(2).pointer.copies[1]); }},
      {"KeyOfALeaf", Fault::node_key,
       [](RawVolume& v) {
         std::string root(format::as_text(v.nodes()[0].node.bytes()));
         reinterpret_cast<format::NodeItem*>(&root[sizeof(format::NodeHeader)])->key.kind = 0;
         v.set_node(0, root);
       }},
      {"BothCopiesOfALeaf",
       Fault::node_lost,
       [](RawVolume& v) { lose_node(v, v.nodes().size() - 1); },
       {"/", "/more-attributes", "/dir/last", "/archive", "/archive/in-a-pinned-extent"}},
      {"BothCopiesOfTheRoot", Fault::root_lost,
       [](RawVolume& v) {
         checkpoint(v);
         lose_node(v, 0);
       }},
  };
}

std::vector<Damage> damage_to_space() {
  using format::Extent;
  using format::Run;
  return {
      {"UnknownKind", Fault::stray_record,
       [](RawVolume& v) { set(v, inode_key(id("/dir"), Kind{99}), "?"); }},
      {"ShortRecordOfAScrub", Fault::stray_record,
       [](RawVolume& v) { set(v, volume_key(Kind::last_scrub), "?"); }},
      {"ScrubWithAnUnknownEnd", Fault::stray_record,
       [](RawVolume& v) {
         const format::LastScrub scrub{1'800'000'000, 0, 0, 0, 2};
         set(v, volume_key(Kind::last_scrub), std::string(format::encode(scrub)));
       }},
      {"MissingCounters", Fault::counters,
       [](RawVolume& v) { set(v, volume_key(Kind::counters), std::nullopt); }},
      {"InodeCount", Fault::counters,
       [](RawVolume& v) {
         set(v, volume_key(Kind::counters), std::string(format::encode(format::Counters{99, 1})));
       }},
      {"MalformedExtent",
       Fault::extent_record,
       [](RawVolume& v) { set(v, volume_key(Kind::extent, 0), "?"); },
       {"/mirrored"}},
      {"SpareSlotOutOfRange", Fault::extent_slot,
       [](RawVolume& v) { change_extent(v, 0, [](Extent& e) { e.slots[1] = 999; }); }},
      {"NeededSlotOfTheTree",
       Fault::extent_slot,
       [](RawVolume& v) { change_extent(v, 1, [](Extent& e) { e.slots[1] = 1; }); },
       {"/half-valid"}},
      {"MissingBitmap", Fault::block_bitmap,
       [](RawVolume& v) { set(v, volume_key(Kind::blocks, 1), std::nullopt); }},
      {"LeakedBlocks", Fault::block_bitmap,
       [](RawVolume& v) { set(v, volume_key(Kind::blocks, 2), ""); }},
      {"DataNotedAsUnwritten", Fault::unwritten_bitmap,
       [](RawVolume& v) { set(v, volume_key(Kind::unwritten, 0), ""); }},
      {"DataNotedBesideUnwrittenBlocks", Fault::unwritten_bitmap,
       [](RawVolume& v) { set(v, volume_key(Kind::unwritten, 2), ""); }},
      {"UnwrittenBlocksWithoutAnExtent", Fault::unwritten_bitmap,
       [](RawVolume& v) { set(v, volume_key(Kind::unwritten, (uint64_t{1} << 32) + 2), ""); }},
      {"MalformedUnwrittenBitmap", Fault::unwritten_bitmap,
       [](RawVolume& v) { set(v, volume_key(Kind::unwritten, 2), "?"); }},
      {"OrphanWithoutInode", Fault::stale_orphan,
       [](RawVolume& v) { set(v, volume_key(Kind::orphan, 999), ""); }},
      {"EmptyRun",
       Fault::run_record,
       [](RawVolume& v) {
         change<Run>(v, first_record(v, "/dir/last", Kind::run), [](Run& r) { r.count = 0; });
       },
       {"/dir/last"}},
      {"BlocksOfAnotherFile",
       Fault::run_blocks,
       [](RawVolume& v) {
         change<Run>(v, first_record(v, "/dir/last", Kind::run), [](Run& r) { r.extent = 1; });
       },
       {"/dir/last"}},
  };
}

std::vector<Damage> damage_to_packed_copies() {
  static constexpr size_t kHeaderBytes = sizeof(format::Packed);
  return {
      {"CleanPackedRecordWithoutRuns", Fault::packed_record,
       [](RawVolume& v) { resize_packed(v, Group::clean, kHeaderBytes); }},
      {"DirtyPackedRecordWithoutRuns",
       Fault::packed_record,
       [](RawVolume& v) { resize_packed(v, Group::partly_dirty, kHeaderBytes); },
       {"/packed"}},
      {"PackedCopyOfAMirror", Fault::packed_record,
       [](RawVolume& v) {
         set(v, volume_key(Kind::packed), packed_record(v, Group::partly_dirty).second);
       }},
      {"CleanPackedSlotOutOfRange", Fault::packed_place,
       [](RawVolume& v) { change_pieces(v, Group::clean, [](Piece& p) { p.slot = Slot{999}; }); }},
      {"CleanPackedPlacesThatAreTaken", Fault::packed_place,
       [](RawVolume& v) { change_pieces(v, Group::clean, [](Piece& p) { p.place = 2; }); }},
      {"DirtyPackedSlotOfTheTree",
       Fault::packed_place,
       [](RawVolume& v) {
         change_pieces(v, Group::partly_dirty, [](Piece& p) { p.slot = Slot{1}; });
       },
       {"/packed"}},
      {"CleanPackedRecordWithoutAHeader", Fault::old_bytes,
       [](RawVolume& v) { resize_packed(v, Group::clean, kHeaderBytes - 1); }},
      {"DirtyPackedRecordWithoutAHeader",
       Fault::old_bytes,
       [](RawVolume& v) { resize_packed(v, Group::partly_dirty, kHeaderBytes - 1); },
       {"/packed"}},
      {"BothCopiesOfALeafWithPackedRecords",
       Fault::old_bytes,
       lose_leaf_with_packed_records,
       {"/packed"}},
  };
}

std::vector<Damage> damage_to_inodes() {
  using format::Inode;
  return {
      {"InodeOfADirectory",
       Fault::inode_lost,
       [](RawVolume& v) { set(v, inode_key(id("/dir"), Kind::inode), std::nullopt); },
       {"/dir"}},
      {"InodeOfTheRoot",
       Fault::inode_lost,
       [](RawVolume& v) { change_inode(v, "/", [](Inode& i) { i.mode = S_IFREG; }); },
       {"/"}},
      {"BlockCount", Fault::block_count,
       [](RawVolume& v) { change_inode(v, "/sparse", [](Inode& i) { i.blocks = 99; }); }},
      {"SizeBeforeTheData", Fault::file_size,
       [](RawVolume& v) { change_inode(v, "/mirrored", [](Inode& i) { i.size_bytes = 1; }); }},
      {"LinkWithoutTarget",
       Fault::symlink_target,
       [](RawVolume& v) { set(v, inode_key(id("/symlink"), Kind::symlink), std::nullopt); },
       {"/symlink"}},
      {"PartOfAnAttribute",
       Fault::xattr_record,
       [](RawVolume& v) { set(v, first_record(v, "/attributes", Kind::xattr_part).first, "?"); },
       {"/attributes"}},
      {"HiddenAttributes", Fault::xattr_flag,
       [](RawVolume& v) { change_inode(v, "/attributes", [](Inode& i) { i.flags = 0; }); }},
      {"ParentOfADirectory", Fault::directory_parent,
       [](RawVolume& v) { change_inode(v, "/dir/inner", [](Inode& i) { i.detail = 1; }); }},
      {"LinksOfAFile", Fault::link_count,
       [](RawVolume& v) { change_inode(v, "/dir/file", [](Inode& i) { i.links = 1; }); }},
      {"LinksOfADirectory", Fault::link_count,
       [](RawVolume& v) { change_inode(v, "/dir", [](Inode& i) { i.links = 9; }); }},
  };
}

std::vector<Damage> damage_to_names() {
  using format::Entry;
  return {
      {"NameWithASlash", Fault::entry_record,
       [](RawVolume& v) { add_name(v, "/dir", "a/b", "/sparse"); }},
      {"NameTwice", Fault::entry_record,
       [](RawVolume& v) { add_name(v, "/dir", "file", "/sparse"); }},
      {"NameAtTheWrongPosition", Fault::entry_position,
       [](RawVolume& v) {
         const auto [key, value] = entry_named(v, "inner");
         set(v, key, std::nullopt);
         set(v, {key.object, key.kind, 5}, value);
       }},
      {"NameOfNothing",
       Fault::entry_target,
       [](RawVolume& v) { set(v, inode_key(id("/device"), Kind::inode), std::nullopt); },
       {"/device"}},
      {"TypeOfAName", Fault::entry_type,
       [](RawVolume& v) {
         change<Entry>(v, entry_named(v, "deep"), [](Entry& e) { e.type = 4; });
       }},
      {"SecondNameOfADirectory", Fault::directory_names,
       [](RawVolume& v) { add_name(v, "/", "alias", "/dir/inner"); }},
      {"DirectoryInsideItself",
       Fault::directory_loop,
       [](RawVolume& v) {
         set(v, entry_named(v, "dir").first, std::nullopt);
         add_name(v, "/dir/inner", "loop", "/dir");
       },
       {"/dir", "/dir/file", "/dir/last", "/dir/inner", "/dir/inner/deep"},
       {"/dir/inner/deep", in_lost_and_found("/dir") + "/inner/deep"}},
      {"FileWithoutAName",
       Fault::unreachable,
       [](RawVolume& v) { set(v, entry_named(v, "deep").first, std::nullopt); },
       {"/", "/dir/inner/deep"},
       {"/dir/inner/deep", in_lost_and_found("/dir/inner/deep")}},
  };
}

}  // namespace

const std::vector<Damage>& all_damage() {
  static const std::vector<Damage> all = [] {
    std::vector<Damage> list;
    for (const auto part : {damage_to_containers, damage_to_space, damage_to_packed_copies,
                            damage_to_inodes, damage_to_names}) {
      std::ranges::move(part(), std::back_inserter(list));
    }
    return list;
  }();
  return all;
}

}  // namespace mostfs::testing
