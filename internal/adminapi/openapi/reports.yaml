paths:
  /explain/:
    get:
      operationId: explain
      tags: [reports]
      summary: Say whether a user may see a course, why, and what would grant access
      parameters:
        - {name: user, in: query, description: "Absent: a visitor.", schema: {type: integer, format: int64}}
        - {name: email, in: query, description: "In place of `user`. It also finds an address that waits.", schema: {type: string}}
        - {name: course, in: query, required: true, description: "A course key.", schema: {type: string}}
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: The proxy's verdict; in mode shadow, what enforcing would do.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Explanation"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /visible-courses/:
    get:
      operationId: listVisibleCourses
      tags: [reports]
      summary: List the courses that a user or a visitor can find and enrol in
      parameters:
        - {name: user, in: query, description: "Absent: a visitor.", schema: {type: integer, format: int64}}
        - {name: hidden, in: query, description: "List the other courses instead.", schema: {type: boolean}}
        - {name: search, in: query, description: "Parts of the key or the name.", schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: By key; in mode shadow, what enforcing would leave.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/VisibleCourse"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /unreachable-courses/:
    get:
      operationId: listUnreachableCourses
      tags: [reports]
      summary: List the courses that nobody can see when enforcing
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Courses that are not public, and that no active learner has through a group or a grant.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/UnreachableCourse"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /enforcement-preview/:
    get:
      operationId: previewEnforcement
      tags: [reports]
      summary: Count what enforcing hides, and from whom
      parameters:
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Learners are active users who are not admins.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/EnforcementPreview"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /shadow-report/:
    get:
      operationId: getShadowReport
      tags: [reports]
      summary: Show who would have been denied what in mode shadow, and which courses nobody can see
      parameters:
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: The first 100 of `shadow-denials/` and of `unreachable-courses/`.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [denials, unreachable_courses, warnings]
                properties:
                  warnings: {type: array, items: {type: string}, description: "Why enforcing may hide more than this shows, such as that no course is known."}
                  denials:
                    type: object
                    required: [count, results]
                    properties:
                      count: {type: integer}
                      results: {type: array, items: {$ref: "#/components/schemas/ShadowDenial"}}
                  unreachable_courses:
                    type: object
                    required: [count, results]
                    properties:
                      count: {type: integer}
                      results: {type: array, items: {$ref: "#/components/schemas/UnreachableCourse"}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: clearShadowReport
      tags: [reports]
      summary: Start the report afresh
      parameters:
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /shadow-denials/:
    get:
      operationId: listShadowDenials
      tags: [reports]
      summary: List who would have been denied what in mode shadow
      parameters:
        - {name: user, in: query, schema: {type: integer, format: int64}}
        - {name: course, in: query, schema: {type: string}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Latest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/ShadowDenial"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /audit/:
    get:
      operationId: listHistory
      tags: [reports]
      summary: Page through every change of the organization
      parameters:
        - name: after
          in: query
          description: >-
            Makes the list a feed of the entries after this id, oldest first. Begin with 0, and go on from the last id
            that you read. It holds entries back while an older one may still commit. Its count stops at 10,000.
          schema: {type: integer, format: int64}
        - {name: actor, in: query, description: "The user who made the change.", schema: {type: integer, format: int64}}
        - {name: group, in: query, description: "A move counts for both groups.", schema: {type: integer, format: int64}}
        - {name: user, in: query, description: "The user whom the change is about.", schema: {type: integer, format: int64}}
        - {name: course, in: query, schema: {type: string}}
        - {name: kind, in: query, schema: {$ref: "#/components/schemas/HistoryKind"}}
        - {name: via, in: query, schema: {$ref: "#/components/schemas/HistoryVia"}}
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
        - $ref: "#/components/parameters/organization_uuid"
      responses:
        "200":
          description: Newest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - {type: object, properties: {results: {type: array, items: {$ref: "#/components/schemas/HistoryEntry"}}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  schemas:
    Reason:
      type: string
      enum: [mode_off, public, staff, org_admin, member, grant, anonymous, unknown_course, not_member, access_ended]
    GroupRefs: {type: array, items: {$ref: "#/components/schemas/GroupRef"}}
    OptionalUserRef: {nullable: true, allOf: [{$ref: "#/components/schemas/UserRef"}]}
    Explanation:
      type: object
      additionalProperties: false
      required: [user, course, mode, allowed, reason, notes, actions, groups, would_grant]
      properties:
        user: {$ref: "#/components/schemas/OptionalUserRef"}
        status: {$ref: "#/components/schemas/PersonStatus"}
        course: {$ref: "#/components/schemas/CourseRef"}
        mode: {type: string, enum: [enforce, shadow, "off"]}
        force_mode: {type: string, enum: [shadow, "off"], description: "Only while the setting of this name outranks every organization's mode."}
        allowed: {type: boolean, description: Whether the user can find the course and enrol.}
        reason: {$ref: "#/components/schemas/Reason"}
        notes: {type: array, items: {type: string}, description: "The reason in words, then what qualifies it."}
        actions:
          type: object
          required: [course.enroll, course.see_in_catalog, course.see_about_page, course.see_exists]
          additionalProperties:
            type: object
            additionalProperties: false
            required: [allowed, reason]
            properties:
              allowed: {type: boolean}
              reason: {$ref: "#/components/schemas/Reason"}
              unless_enrolled:
                type: boolean
                description: "The denial does not hold if the user is enrolled or on the course team, which only the LMS knows."
        groups: {$ref: "#/components/schemas/GroupRefs"}
        course_rules: {$ref: "#/components/schemas/CourseRuleRefs"}
        would_grant:
          type: array
          description: Any one of these changes would grant access.
          items:
            type: object
            additionalProperties: false
            required: [change, message]
            properties:
              change: {type: string, enum: [renew_grant, renew_membership, renew_and_link, activate_account, renew_group, add_seats, join_group, link_group, join_and_link, make_public]}
              group: {$ref: "#/components/schemas/GroupRef"}
              message: {type: string}
    VisibleCourse:
      type: object
      additionalProperties: false
      required: [id, name, reason, groups]
      properties:
        id: {type: string}
        name: {type: string}
        reason: {$ref: "#/components/schemas/Reason"}
        groups: {$ref: "#/components/schemas/GroupRefs"}
        course_rules: {$ref: "#/components/schemas/CourseRuleRefs"}
    UnreachableCourse:
      type: object
      additionalProperties: false
      required: [id, name, groups]
      properties:
        id: {type: string}
        name: {type: string}
        groups: {$ref: "#/components/schemas/GroupRefs"}
        course_rules: {$ref: "#/components/schemas/CourseRuleRefs"}
    EnforcementPreview:
      type: object
      additionalProperties: false
      required: [courses, public_courses, unreachable_courses, learners, learners_in_no_group, groups, largest_groups, warnings]
      properties:
        warnings: {type: array, items: {type: string}, description: "Why enforcing may hide more than this shows, such as that no course is known."}
        courses: {type: integer}
        public_courses: {type: integer, description: All that visitors and learners in no group see.}
        unreachable_courses: {type: integer}
        learners: {type: integer}
        learners_in_no_group: {type: integer}
        groups: {type: integer}
        grants: {type: integer, description: Those that have not ended. Each adds a course to what one user sees.}
        largest_groups:
          type: array
          maxItems: 100
          items:
            type: object
            additionalProperties: false
            required: [id, name, learners, visible_courses, hidden_courses]
            properties:
              id: {type: integer, format: int64}
              name: {type: string}
              learners: {type: integer}
              visible_courses: {type: integer, description: The group's and the public ones.}
              hidden_courses: {type: integer}
    ShadowDenial:
      type: object
      additionalProperties: false
      required: [who, user, course, action, reason, count, last_at, still_denied]
      properties:
        who: {type: string, enum: [learner, visitor, outsider], description: "An outsider is another organization's user, and is not named."}
        user: {$ref: "#/components/schemas/OptionalUserRef"}
        course: {$ref: "#/components/schemas/CourseRef"}
        action: {type: string, enum: [course.enroll, course.see_in_catalog, course.see_about_page, course.see_exists]}
        reason: {$ref: "#/components/schemas/Reason"}
        count: {type: integer, format: int64}
        last_at: {type: string, format: date-time}
        still_denied: {type: boolean, description: False once a change has given them access.}
    HistoryKind:
      type: string
      enum: [group, membership, waiting_member, group_course, course_rule, public_course, grant, rule, manager, organization, host, course_org, admin, token, course, user, join_link, scim_connection]
    HistoryVia: {type: string, enum: [hand, rule, import, sync, undo, link, scim, expiry]}
    HistoryEntry:
      type: object
      additionalProperties: false
      required: [id, batch, at, actor, via, action, kind, before, after]
      properties:
        id: {type: integer, format: int64}
        batch: {type: integer, format: int64, nullable: true, description: "Shared by all that one request changed, for `audit/undo/`. Null in a preview, and in entries from before there were batches."}
        at: {type: string, format: date-time}
        actor:
          type: object
          nullable: true
          description: "Null for the gateway itself, its command line and a set-up token."
          additionalProperties: false
          required: [id, username]
          properties:
            id: {type: integer, format: int64}
            username: {type: string}
        token:
          type: object
          description: The gateway token through which the change came. Only staff see the name of one of theirs.
          additionalProperties: false
          required: [id]
          properties: {id: {type: integer, format: int64}, name: {type: string}}
        via: {$ref: "#/components/schemas/HistoryVia"}
        action: {type: string, enum: [create, update, delete]}
        kind: {$ref: "#/components/schemas/HistoryKind"}
        object_id: {type: integer, format: int64}
        before: {type: object, nullable: true}
        after: {type: object, nullable: true}
        user: {$ref: "#/components/schemas/UserRef"}
        group: {$ref: "#/components/schemas/GroupRef"}
        former_group: {$ref: "#/components/schemas/GroupRef"}
        course: {$ref: "#/components/schemas/CourseRef"}
