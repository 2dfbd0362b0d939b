// What a segment is made of. gpu_cvrp/model/segments/rule.py has the same kinds of word.
#pragma once
#include "core/problem.cuh"

using Load = i64;
using Count = int;

template <bool IS_FIRST, class First, class Second> struct Either { using Type = First; };
template <class First, class Second> struct Either<false, First, Second> { using Type = Second; };

// A set of its fields is a bit for each.
template <class Word, int FIELDS>
struct Words {
    Word field[FIELDS];
    __device__ Word operator[](int which) const { return field[which]; }
};

// The fields of a set, from words that follow each other. The others are 0.
template <class Rule, int SET, class Stored>
STEP typename Rule::Segment read_fields(const Stored* words) {
    typename Rule::Segment segment = {};
#pragma unroll
    for (int k = 0; k < Rule::FIELDS; ++k) {
        if (SET >> k & 1) segment.field[k] = *words++;
    }
    return segment;
}

// Returns whether any word has changed.
template <class Rule, int SET>
STEP bool write_fields(typename Rule::Word* words, const typename Rule::Segment& segment) {
    bool has_changed = false;
#pragma unroll
    for (int k = 0; k < Rule::FIELDS; ++k) {
        if (SET >> k & 1) has_changed |= *words != segment[k], *words++ = segment[k];
    }
    return has_changed;
}

// The fields of a set as the lane has them that is `gap` earlier, or later. For the whole warp.
template <class Rule, int SET, bool IS_EARLIER>
STEP typename Rule::Segment fields_from_lane(const typename Rule::Segment& own, int gap) {
    typename Rule::Segment segment = {};
#pragma unroll
    for (int k = 0; k < Rule::FIELDS; ++k) {
        if (SET >> k & 1) segment.field[k] = IS_EARLIER ? __shfl_up_sync(ALL_LANES, own[k], gap) : __shfl_down_sync(ALL_LANES, own[k], gap);
    }
    return segment;
}
