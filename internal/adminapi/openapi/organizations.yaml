paths:
  /organizations/:
    get:
      operationId: listOrganizations
      tags: [organizations]
      summary: List your own organization, or for staff all
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/OrganizationPage"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createOrganization
      tags: [organizations]
      summary: Define an organization (staff); the first takes over the implicit one
      requestBody: {$ref: "#/components/requestBodies/Organization"}
      responses:
        "201": {$ref: "#/components/responses/Organization"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /organizations/{uuid}/:
    parameters:
      - $ref: "#/components/parameters/organization"
    get:
      operationId: getOrganization
      tags: [organizations]
      summary: Read an organization
      responses:
        "200": {$ref: "#/components/responses/Organization"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateOrganization
      tags: [organizations]
      summary: Change mode or multiple_groups, or for staff any field
      requestBody: {$ref: "#/components/requestBodies/OrganizationPatch"}
      responses:
        "200": {$ref: "#/components/responses/Organization"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteOrganization
      tags: [organizations]
      summary: Delete an organization that has no groups (staff)
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  parameters:
    organization:
      {name: uuid, in: path, required: true, description: "A uuid, or `current` for the request's own organization.", schema: {type: string}}
  requestBodies:
    Organization:
      content:
        application/json: &organization
          schema: {$ref: "#/components/schemas/NewOrganization"}
        application/x-www-form-urlencoded: *organization
        multipart/form-data: *organization
    OrganizationPatch:
      content:
        application/json: &organizationPatch
          schema: {$ref: "#/components/schemas/OrganizationInput"}
        application/x-www-form-urlencoded: *organizationPatch
        multipart/form-data: *organizationPatch
  responses:
    Organization:
      description: The organization.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Organization"}
    OrganizationPage:
      description: A page of organizations.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Organization"}}}
  schemas:
    Organization:
      type: object
      additionalProperties: false
      required: [uuid, short_name, implicit, mode, effective_mode, multiple_groups, members_only, contact, hosts, course_orgs, admins]
      properties:
        uuid: {type: string, format: uuid}
        short_name: {type: string}
        implicit: {type: boolean, description: "None is defined, so this one owns every host, user and course."}
        mode: {type: string, nullable: true, enum: [enforce, shadow, "off", null], description: Null for the configured mode.}
        effective_mode: {type: string, enum: [enforce, shadow, "off"]}
        force_mode: {type: string, enum: [shadow, "off"], description: "Only while the setting of this name outranks every organization's mode."}
        multiple_groups: {type: boolean}
        members_only: {type: boolean}
        contact: {type: string}
        hosts: {type: array, items: {type: string}}
        course_orgs: {type: array, items: {type: string}}
        admins: {type: array, items: {$ref: "#/components/schemas/UserRef"}}
        warnings: {type: array, items: {type: string}, description: "After a write by staff: hosts that differ from another organization's only by a port."}
    OrganizationInput:
      type: object
      properties:
        short_name: {type: string, minLength: 1, maxLength: 255}
        mode: {type: string, nullable: true, enum: [enforce, shadow, "off", null], description: Null for the configured mode.}
        multiple_groups: {type: boolean, description: Whether a user may be in several groups.}
        members_only: {type: boolean, description: "Being enrolled opens no private course. See `members-only-preview/` first."}
        contact: {type: string, maxLength: 255, description: Shown to learners whose access has ended.}
        hosts: {type: array, maxItems: 1000, items: {type: string}, description: "Host names, each with an optional port."}
        course_orgs: {type: array, maxItems: 1000, items: {type: string}, description: The org parts of the course keys that it claims.}
        admins: {type: array, maxItems: 1000, items: {type: integer, format: int64}, description: "User ids: its own users, those of no organization, or those in `move_users`."}
        move_users:
          type: array
          maxItems: 1000
          items: {type: integer, format: int64}
          description: The ids of users to move into it. They lose their groups, grants and admin rights in their former organization.
    NewOrganization:
      allOf:
        - $ref: "#/components/schemas/OrganizationInput"
        - required: [short_name]
          properties:
            uuid: {type: string, format: uuid, description: Random unless given.}
